#include "method/series/change_field.hpp"

#include <atomic>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

#include "base/parallel/stretches.hpp"

#include "base/pipeline/common_steps.hpp"
#include "method/lattice/cavi.hpp"
#include "method/lattice/class_probabilities.hpp"
#include "method/model/pseudo_likelihood.hpp"
#include "method/records/tuning.hpp"
#include "method/series/tile_pass.hpp"

namespace potters {

namespace {

/// Over the bands, of their absolute values.
POTTERS_WIDE_LOOPS void sum_differences(ConstFloatRun first, ConstFloatRun second, float* __restrict sums) {
  std::fill_n(sums, first.pixels, 0);
  for (int k = 0; k < first.bands; ++k) {
    for (int p = 0; p < first.pixels; ++p) sums[p] += std::abs(first.band(k)[p] - second.band(k)[p]);
  }
}

/// The second band of `nats` comes with those sums, if the maps are to be `heard`. `scores` may have no bands.
POTTERS_WIDE_LOOPS void weigh_flags(ConstFloatRun scores, const float* years, const std::uint8_t* seen, bool heard,
                                    FloatRun nats, std::uint8_t* __restrict valid) {
  float* __restrict odds = nats.band(1);
  for (int p = 0; p < nats.pixels; ++p) {
    odds[p] = heard ? tuning::kDistanceOdds + tuning::kDistanceSlope / 2 * odds[p] : 0;
    valid[p] = heard ? 1 : 0;
  }
  for (int p = 0; p < scores.pixels; ++p) {
    const bool is_compared = scores.band(1)[p] != 0;
    odds[p] = is_compared ? tuning::kChangeOdds + tuning::kChangeSlope * scores.band(0)[p] : odds[p];
    valid[p] |= int{is_compared};
  }
  for (int p = 0; p < nats.pixels; ++p) {
    valid[p] &= seen[p] & int{years[p] > 0};
    const float own = odds[p] * static_cast<float>(valid[p]);
    nats.values[p] = std::min(0.0F, -own);
    odds[p] = std::min(0.0F, own);
  }
}

/// As the lattice takes it.
ImagePlanes add_flag_evidence(Pipeline& pipeline, const ChangeSigns& signs) {
  Step& step = pipeline.add("evidence of change");
  const auto believed = step.reads(signs.are_plain ? Plane<float>() : signs.before.probabilities);
  const auto likelihoods = step.reads(signs.are_plain ? Plane<float>() : signs.evidence.likelihoods);
  const auto notes = step.reads(signs.before.notes);
  const auto seen = step.reads(signs.evidence.seen);
  const auto scores = step.reads(signs.scores);
  const auto nats = step.makes(ChangeField::kFlags);
  const auto valid = step.makes<std::uint8_t>();
  step.on_strip = [=](const Window& strip) {
    if (believed) sum_differences(believed(strip), likelihoods(strip), nats(strip).band(1));
    weigh_flags(scores(strip), notes(strip).band(Belief::kYears), seen(strip).values, bool{believed}, nats(strip),
                valid(strip).values);
  };
  return {nats, valid};
}

/// Between two maps that have a pixel, it lacks a flag only if they are plain. `flags` may be null, and `has_flag`
/// with it.
POTTERS_WIDE_LOOPS void find_chances(const float* flags, const std::uint8_t* has_flag, const float* years,
                                     const std::uint8_t* seen, FloatRun chances) {
  float* __restrict out = chances.values;
  for (int p = 0; p < chances.pixels; ++p)
    out[p] = (seen[p] & int{years[p] > 0}) != 0 ? tuning::kPlainChance : tuning::kLeastChance;
  if (flags == nullptr) return;
  for (int p = 0; p < chances.pixels; ++p) {
    const float chance = tuning::kLeastChance + (1 - tuning::kLeastChance) * flags[p];
    out[p] = has_flag[p] != 0 ? std::floor(Belief::kChanceSteps * chance + 0.5F) / Belief::kChanceSteps : out[p];
  }
}

}  // namespace

ChangeField::ChangeField(Context& context, const Partition& tiles, const TileRoom& room,
                         const std::function<ChangeSigns(Pipeline&)>& add_signs)
    : lattice_(context.comm, tiles, TileContents::of_evidence(kFlags), room) {
  const std::int64_t pixels = [&] {
    const auto scope = context.timings.measure(Phase::evidence);
    return fill(add_signs);
  }();
  enter_stage("sweeps");
  if (pixels == 0) return;
  const auto scope = context.timings.measure(Phase::sweeps);
  Cavi cavi(lattice_, pixels, 0,
            {.tolerance = tuning::kTolerance, .skips = true, .max_sweeps = SegmentOptions().max_sweeps},
            context.timings);
  Ascent ascent = cavi.begin_alone({.shares = Vector::Constant(kFlags, 1.0 / kFlags),
                                    .interactions = uniform_interactions(kFlags, tuning::kChangeInteraction)});
  while (!cavi.finished(ascent)) {
    if (cavi.sweep(ascent, [] { return Requests{.stop = stop_requested()}; }).stop)
      throw Error(Status::interrupted, "stopped on a signal");
  }
  sweeps_ = count(ascent.elbo);
}

std::int64_t ChangeField::fill(const std::function<ChangeSigns(Pipeline&)>& add_signs) {
  std::atomic<std::int64_t> pixels = 0;
  run_on_tiles(lattice_.comm(), lattice_.partition(), "evidence", [&](Pipeline& pipeline) {
    const ImagePlanes evidence = add_flag_evidence(pipeline, add_signs(pipeline));
    add_patch_sink(pipeline, evidence, [&](const Patch& tile, int index) {
      lattice_.set_tile(index, tile);
      pixels += tile.valid_pixels();
    });
  });
  return lattice_.comm().total(pixels);
}

ImagePlanes ChangeField::add_flags(Pipeline& pipeline) const { return add_responsibilities(pipeline, lattice_); }

Plane<float> add_chances(Pipeline& pipeline, const ImagePlanes& planes, const ChangeSigns& signs) {
  Step& step = pipeline.add("chance of change");
  const auto flags = step.reads(planes.bands);
  const auto has_flag = step.reads(planes.valid);
  const auto notes = step.reads(signs.before.notes);
  const auto seen = step.reads(signs.evidence.seen);
  const auto chances = step.makes();
  step.on_strip = [=](const Window& strip) {
    find_chances(flags ? flags(strip).band(1) : nullptr, has_flag(strip).values, notes(strip).band(Belief::kYears),
                 seen(strip).values, chances(strip));
  };
  return chances;
}

}  // namespace potters
