#include "method/series/chain.hpp"

#include <algorithm>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "base/pipeline/common_steps.hpp"

#include "method/features/class_steps.hpp"
#include "method/kernel/blending.hpp"
#include "method/kernel/probabilities.hpp"
#include "method/records/tuning.hpp"

namespace potters {

namespace {

/// Far below what a belief is stored to. It keeps each sum over the classes above 0.
constexpr float kLeastBelief = 1e-14F;

POTTERS_WIDE_LOOPS void link_classes(ConstFloatRun given, const std::uint8_t* seen,
                                     const SharedLegend::Links& links, FloatRun likelihoods,
                                     float* __restrict confidence) {
  fill_run(likelihoods, tuning::kLeastProbability / static_cast<float>(likelihoods.bands));
  std::fill_n(confidence, given.pixels, 0);
  for (const auto& [own, shared] : links) {
    const float* values = given.band(own);
    float* __restrict sums = likelihoods.band(shared);
    for (int p = 0; p < given.pixels; ++p) {
      const float value = std::min(std::max(0.0F, values[p]), static_cast<float>(seen[p]));
      sums[p] += value;
      confidence[p] = std::max(confidence[p], value);
    }
  }
}

/// `scratch` has two bands.
POTTERS_WIDE_LOOPS void mix_draws(ConstFloatRun values, const float* chance,
                                  const std::vector<std::vector<int>>& draws, FloatRun scratch, FloatRun mixed) {
  const auto add = [&](int k, float* __restrict sums) {
    std::transform(sums, sums + values.pixels, values.band(k), sums, std::plus{});
  };
  const float each = 1 / static_cast<float>(values.bands);
  std::fill_n(scratch.band(0), values.pixels, 0);
  for (int k = 0; k < values.bands; ++k) add(k, scratch.band(0));
  for (int k = 0; k < values.bands; ++k) {
    float* sums = scratch.band(draws[k].empty() ? 0 : 1);
    if (!draws[k].empty()) std::fill_n(sums, values.pixels, 0);
    for (const int other : draws[k]) add(other, sums);
    const float* own = values.band(k);
    float* __restrict out = mixed.band(k);
    for (int p = 0; p < values.pixels; ++p)
      out[p] = (1 - chance[p]) * own[p] + chance[p] * each * sums[p] + kLeastBelief;
  }
}

template <typename Operation>
POTTERS_WIDE_LOOPS void combine_bands(ConstFloatRun first, ConstFloatRun second, FloatRun out,
                                      Operation operation) {
  for (int k = 0; k < out.bands; ++k)
    std::transform(first.band(k), first.band(k) + out.pixels, second.band(k), out.band(k), operation);
}

/// `before` may have no bands.
POTTERS_WIDE_LOOPS void note_year(ConstFloatRun before, const std::uint8_t* seen, const float* confidence,
                                  const float* chance, FloatRun notes) {
  using enum Belief::Note;
  std::copy_n(seen, notes.pixels, notes.band(kSeen));
  std::copy_n(seen, notes.pixels, notes.band(kYears));
  std::copy_n(confidence, notes.pixels, notes.band(kSureness));
  if (before.bands == 0) return fill_run(notes.some_bands(kChance, 1), 0);
  std::copy_n(chance, notes.pixels, notes.band(kChance));
  for (const int note : {kYears, kSureness}) {
    float* __restrict sums = notes.band(note);
    for (int p = 0; p < notes.pixels; ++p) sums[p] += (1 - chance[p]) * before.band(note)[p];
  }
}

/// All but the class and the next change, of which it needs the first.
POTTERS_WIDE_LOOPS void note_hindsight(ConstFloatRun filtered, ConstFloatRun later, int next, FloatRun notes) {
  using enum Belief::Note;
  for (const int note : {kSeen, kChance}) std::copy_n(filtered.band(note), notes.pixels, notes.band(note));
  const float* chance = later.band(kChance);
  for (const int note : {kYears, kSureness}) {
    const float* own = filtered.band(note);
    const float* all = later.band(note);
    float* __restrict sums = notes.band(note);
    // The next year's sum has this one's in it already.
    for (int p = 0; p < notes.pixels; ++p)
      sums[p] = own[p] + (1 - chance[p]) * std::max(0.0F, all[p] - (1 - chance[p]) * own[p]);
  }
  float* __restrict changes = notes.band(kChanges);
  float* __restrict last = notes.band(kLastChange);
  for (int p = 0; p < notes.pixels; ++p) {
    const float changed = notes.band(kClass)[p] != later.band(kClass)[p] ? 1 : 0;
    changes[p] = later.band(kChanges)[p] + changed;
    last[p] = std::max(later.band(kLastChange)[p], changed * static_cast<float>(next));
  }
}

/// The share of each pixel's `joint` weight in which the class does not stay. `stays` are each class's chance to be
/// drawn again.
POTTERS_WIDE_LOOPS void find_change(ConstFloatRun filtered, ConstFloatRun ratios, ConstFloatRun joint,
                                    const float* chance, std::span<const float> stays, float* __restrict all,
                                    float* __restrict change) {
  std::fill_n(all, joint.pixels, 0);
  std::fill_n(change, joint.pixels, 0);
  for (int k = 0; k < joint.bands; ++k) {
    for (int p = 0; p < joint.pixels; ++p) {
      all[p] += joint.band(k)[p];
      change[p] += filtered.band(k)[p] * ratios.band(k)[p] * (1 - chance[p] + chance[p] * stays[k]);
    }
  }
  for (int p = 0; p < joint.pixels; ++p) change[p] = std::max(0.0F, 1 - change[p] / all[p]);
}

POTTERS_WIDE_LOOPS void rule_out(const float* later, int later_class, float* __restrict values, int pixels) {
  for (int p = 0; p < pixels; ++p) values[p] = later[p] == static_cast<float>(later_class) ? 0 : values[p];
}

}  // namespace

YearEvidence add_year_evidence(Pipeline& pipeline, const ImagePlanes& planes, const SharedLegend::Links& links,
                               int classes) {
  Step& step = pipeline.add("shared classes");
  const auto given = step.reads(planes.bands);
  const auto seen = step.reads(planes.valid);
  const auto likelihoods = step.makes(classes);
  const auto confidence = step.makes();
  step.on_strip = [=, &links](const Window& strip) {
    const FloatRun out = likelihoods(strip);
    link_classes(given(strip), seen(strip).values, links, out, confidence(strip).values);
    normalise(out, nullptr, out);
  };
  return {likelihoods, confidence, planes.valid};
}

Plane<float> add_shared_rules(Pipeline& pipeline, const ImagePlanes& planes, const SharedLegend::Links& links,
                              int classes) {
  if (!planes.bands) return {};
  Step& step = pipeline.add("shared rules");
  const auto given = step.reads(planes.bands);
  const auto validity = step.reads(planes.valid);
  const auto allowed = step.makes(classes);
  step.on_strip = [=, &links](const Window& strip) {
    const ConstFloatRun own = given(strip);
    const std::uint8_t* valid = validity(strip).values;
    const FloatRun out = allowed(strip);
    float* free = out.band(0);
    std::fill_n(free, out.pixels, 1);
    for (int k = 0; k < own.bands; ++k) {
      for (int p = 0; p < out.pixels; ++p) free[p] = valid[p] != 0 && own.band(k)[p] == 0 ? 0 : free[p];
    }
    for (int k = 1; k < classes; ++k) std::copy_n(free, out.pixels, out.band(k));
    for (const auto& [from, shared] : links)
      std::transform(own.band(from), own.band(from) + out.pixels, out.band(shared), out.band(shared),
                     [](float may, float already) { return may != 0 ? 1 : already; });
  };
  return allowed;
}

YearChain::YearChain(int classes, const std::vector<std::pair<int, int>>& forbidden)
    : forbidden_(forbidden), to_(classes), from_(classes) {
  for (int from = 0; from < classes; ++from) {
    for (int drawn = 0; drawn < classes; ++drawn) {
      const int to = std::ranges::count(forbidden, std::pair(from, drawn)) > 0 ? from : drawn;
      to_[from].push_back(to);
      from_[to].push_back(from);
    }
  }
  std::vector<int> all(classes);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::replace(to_, all, std::vector<int>());
  std::ranges::replace(from_, all, std::vector<int>());
}

Plane<float> YearChain::add_draws(Pipeline& pipeline, Plane<float> plane, Plane<float> chances,
                                  const Draws& draws) {
  Step& step = pipeline.add("fresh draws");
  const auto values = step.reads(plane);
  const auto chance = step.reads(chances);
  const auto mixed = step.makes(values.bands());
  step.on_strip = [=, &draws, &scratch = step.keeps<RunBuffer<float>>()](const Window& strip) {
    mix_draws(values(strip), chance(strip).values, draws, scratch.reshape(2, mixed(strip).pixels), mixed(strip));
  };
  return mixed;
}

Belief YearChain::add_filter(Pipeline& pipeline, const Belief& before, const YearEvidence& evidence,
                             Plane<float> chances) const {
  const Plane<float> foretold =
      chances ? add_draws(pipeline, before.probabilities, chances, from_) : Plane<float>();
  Step& step = pipeline.add("filter");
  const auto prediction = step.reads(foretold);
  const auto earlier = step.reads(before.notes);
  const auto likelihoods = step.reads(evidence.likelihoods);
  const auto confidence = step.reads(evidence.confidence);
  const auto seen = step.reads(evidence.seen);
  const auto chance = step.reads(chances);
  const auto probabilities = step.makes(likelihoods.bands());
  const auto notes = step.makes(Belief::kNextChange);
  step.on_strip = [=, &scratch = step.keeps<RunBuffer<float>>()](const Window& strip) {
    const FloatRun out = probabilities(strip);
    float* spare = scratch.reshape(1, out.pixels).values;
    prediction ? combine_bands(prediction(strip), likelihoods(strip), out, std::multiplies{})
               : copy_run(likelihoods(strip), out);
    normalise(out, nullptr, out);
    find_likeliest(out, notes(strip).band(Belief::kClass), spare);
    note_year(earlier(strip), seen(strip).values, confidence(strip).values, chance(strip).values, notes(strip));
  };
  return {probabilities, notes};
}

Belief YearChain::add_hindsight(Pipeline& pipeline, const Belief& filtered, const Belief& later, int next,
                                Plane<float> rules) const {
  const Plane<float> chances = add_some_bands(pipeline, later.notes, Belief::kChance);
  const Plane<float> foretold = add_draws(pipeline, filtered.probabilities, chances, from_);
  Step& dividing = pipeline.add("hindsight over foresight");
  const auto gains = dividing.makes(foretold.bands());
  dividing.on_strip = [=, known = dividing.reads(later.probabilities),
                       prediction = dividing.reads(foretold)](const Window& strip) {
    combine_bands(known(strip), prediction(strip), gains(strip), std::divides{});
  };
  const Plane<float> carried = add_draws(pipeline, gains, chances, to_);

  std::vector<float> stays;
  for (int k = 0; k < count(to_); ++k)
    stays.push_back(
        static_cast<float>(ratio(std::max<std::ptrdiff_t>(1, std::ranges::count(to_[k], k)), count(to_))));
  Step& step = pipeline.add("hindsight");
  const auto own = step.reads(filtered.probabilities);
  const auto own_notes = step.reads(filtered.notes);
  const auto later_notes = step.reads(later.notes);
  const auto ratios = step.reads(Plane<float>(gains));
  const auto support = step.reads(carried);
  const auto allowed = step.reads(rules);
  const auto probabilities = step.makes(own.bands());
  const auto notes = step.makes(Belief::kNotes);
  step.on_strip = [=, this, &scratch = step.keeps<RunBuffer<float>>()](const Window& strip) {
    const FloatRun out = probabilities(strip);
    const ConstFloatRun ahead = later_notes(strip);
    float* spare = scratch.reshape(1, out.pixels).values;
    combine_bands(own(strip), support(strip), out,
                  [](float belief, float weight) { return belief * weight + kLeastBelief; });
    find_change(own(strip), ratios(strip), out, ahead.band(Belief::kChance), stays, spare,
                notes(strip).band(Belief::kNextChange));
    for (const auto& [from, to] : forbidden_) rule_out(ahead.band(Belief::kClass), to, out.band(from), out.pixels);
    allowed ? obey(out, allowed(strip), spare, out) : normalise(out, nullptr, out);
    find_likeliest(out, notes(strip).band(Belief::kClass), spare);
    note_hindsight(own_notes(strip), ahead, next, notes(strip));
  };
  return {probabilities, notes};
}

}  // namespace potters
