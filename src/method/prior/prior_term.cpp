#include "method/prior/prior_term.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "method/features/class_steps.hpp"
#include "method/kernel/blending.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

POTTERS_WIDE_LOOPS void weigh_classes(ConstFloatRun probabilities, ConstFloatRun ratios, FloatRun held) {
  const float floor = std::exp(tuning::kLeastLogProbability);
  for (int k = 0; k < held.bands; ++k) {
    std::transform(probabilities.band(k), probabilities.band(k) + held.pixels, ratios.band(k), held.band(k),
                   [=](float probability, float ratio) { return (probability + floor) * ratio; });
  }
}

/// The probabilities if the map holds, times how far the earlier terms bear it out.
Plane<float> add_held(Pipeline& pipeline, Plane<float> so_far, Plane<float> of_map) {
  Step& step = pipeline.add("if the prior holds");
  const auto probabilities = step.reads(so_far);
  const auto ratios = step.reads(of_map);
  const auto held = step.makes(ratios.bands());
  step.on_strip = [=](const Window& strip) { weigh_classes(probabilities(strip), ratios(strip), held(strip)); };
  return held;
}

POTTERS_WIDE_LOOPS void sum_bands(ConstFloatRun values, float* __restrict sums) {
  std::copy_n(values.values, values.pixels, sums);
  for (int b = 1; b < values.bands; ++b)
    std::transform(sums, sums + values.pixels, values.band(b), sums, std::plus{});
}

}  // namespace

PriorTerm::PriorTerm(const PriorMap& prior, const PriorTrust& trust, const std::vector<std::optional<double>>& odds,
                     std::optional<ChangeDetector> detector, int classes)
    : prior_(prior),
      detector_(std::move(detector)),
      classes_(classes),
      shares_(trust.shares.begin(), trust.shares.end()) {
  for (int m = 0; m < count(odds); ++m) {
    const double estimated = detector_ ? 1 : (trust.holds[m] + 1e-3) / (1 - trust.holds[m] + 1e-3);
    log_odds_.push_back(static_cast<float>(odds[m]     ? std::log(*odds[m])
                                           : detector_ ? 0
                                                       : std::log(estimated) - tuning::kFlagPrice));
  }
}

Plane<float> PriorTerm::add_ratios(Pipeline& pipeline, const Claims& claims) const {
  // A class stays where the imagery shows no change, however coarse or unsure the map was.
  const int radius = detector_ ? 0 : prior_.blur_radius();
  const auto per_pixel = 1.0F / static_cast<float>((2 * radius + 1) * (2 * radius + 1));
  Step& step = pipeline.add("ratios of the prior");
  const auto classes = step.reads(claims.classes);
  const auto confidence = step.reads(detector_ ? Plane<float>() : claims.confidence);
  const auto ratios = step.makes(classes_);
  step.on_strip = [=, this](const Window& strip) {
    const int* said = classes(strip).values;
    const float* sure = confidence(strip).values;
    const FloatRun out = ratios(strip);
    for (int p = 0; p < out.pixels; ++p) {
      const float other = !speaks(said[p])  ? 1
                          : sure == nullptr ? 0
                                            : (1 - sure[p]) / std::max(1 - shares_[said[p]], 1e-6F);
      out.values[p] = per_pixel * other;
    }
    for (int k = 1; k < out.bands; ++k) std::copy_n(out.values, out.pixels, out.band(k));
    for (int p = 0; p < out.pixels; ++p) {
      if (said[p] == PriorMap::kNoClass) continue;
      const float right = per_pixel * (sure == nullptr ? 1 : std::max(sure[p], 1e-3F));
      for (const int k : prior_.members(said[p])) out.band(k)[p] = right / shares_[said[p]];
    }
  };
  return add_square_sums(pipeline, ratios, radius);
}

Plane<float> PriorTerm::add_agreement(Pipeline& pipeline, const Claims& claims, Plane<float> if_it_holds,
                                      Plane<std::uint8_t> validity) const {
  Step& step = pipeline.add("agreement with the prior");
  const auto classes = step.reads(claims.classes);
  const auto held = step.reads(if_it_holds);
  const auto valid = step.reads(validity);
  const auto scores = step.makes(2);
  step.on_strip = [=, this](const Window& strip) {
    const int* said = classes(strip).values;
    const std::uint8_t* seen = valid(strip).values;
    const FloatRun nats = scores(strip).some_bands(0, 1);
    float* counted = scores(strip).band(1);
    sum_bands(held(strip), nats.values);
    take_logarithms(nats, nats);
    for (int p = 0; p < nats.pixels; ++p) {
      counted[p] = seen[p] != 0 && speaks(said[p]) ? 1 : 0;
      nats.values[p] *= counted[p];
    }
  };
  return scores;
}

PriorTerm::Flag PriorTerm::add_flag(Pipeline& pipeline, const Claims& claims, Plane<float> pixel_scores,
                                    const EvidencePlanes& planes) const {
  // Two boxes make a tent.
  const int radius = detector_ ? tuning::kPoolRadius : tuning::kFlagRadius;
  const Plane<float> pooled = add_square_sums(pipeline, add_square_sums(pipeline, pixel_scores, radius), radius);
  Step& step = pipeline.add("flag of the prior");
  const auto classes = step.reads(claims.classes);
  const auto confidence = step.reads(detector_ ? claims.confidence : Plane<float>());
  const auto scores = step.reads(detector_ ? pixel_scores : Plane<float>());
  const auto sums = step.reads(pooled);
  const auto doubt_before = step.reads(planes.doubt);
  const auto holds = step.makes();
  const auto change = step.makes();
  const auto doubt = step.makes();
  step.on_strip = [=, this](const Window& strip) {
    const int* said = classes(strip).values;
    const ConstFloatRun around = sums(strip);
    const float* compared = detector_ ? scores(strip).band(1) : nullptr;
    const FloatRun chances = holds(strip);
    for (int p = 0; p < chances.pixels; ++p) {
      const float mean = around.band(0)[p] / std::max(around.band(1)[p], 1.0F);
      // Under a cloud there is no sign of change.
      const float nats = tuning::kPatchWeight * (compared == nullptr ? mean : compared[p] != 0 ? -mean : 1);
      chances.values[p] = -std::clamp(log_odds_[std::max(said[p], 0)] + nats, -20.0F, 20.0F);
    }
    take_exponentials(chances, chances);

    const float* sure = confidence(strip).values;
    const float* before = doubt_before(strip).values;
    float* changed = change(strip).values;
    float* after = doubt(strip).values;
    for (int p = 0; p < chances.pixels; ++p) {
      const float chance = 1 / (1 + chances.values[p]);
      changed[p] = (detector_ ? said[p] != PriorMap::kNoClass : speaks(said[p])) ? 1 - chance : NAN;
      chances.values[p] = speaks(said[p]) ? chance : 0;
      after[p] = before[p] * (1 - chances.values[p]);
      if (sure != nullptr) after[p] -= chances.values[p] * std::log(std::max(sure[p], 0.1F));
    }
  };
  return {holds, change, doubt};
}

EvidencePlanes PriorTerm::add_to(Pipeline& pipeline, EvidencePlanes planes) const {
  Claims claims{add_vector_source<int>(pipeline, "prior map", [this](const Window& region, int /*key*/) {
    return prior_.labels().may_cover(region) ? prior_.read(region) : std::vector{PriorMap::kNoClass};
  })};
  if (prior_.has_confidence())
    claims.confidence =
        add_vector_source<float>(pipeline, "confidence of the prior",
                                 [this](const Window& region, int /*key*/) { return prior_.confidence(region); });
  const Plane<std::uint8_t> valid = planes.image.valid;
  const Plane<float> ratios = add_ratios(pipeline, claims);
  const Plane<float> held = add_held(pipeline, add_probabilities(pipeline, planes.likelihoods, valid), ratios);
  const Plane<float> scores =
      detector_ ? detector_->add_scores(pipeline, planes.image) : add_agreement(pipeline, claims, held, valid);
  const Flag flag = add_flag(pipeline, claims, scores, planes);
  planes.likelihoods =
      add_blend(pipeline, planes.likelihoods, held, first_classes(classes_), {.of_pixels = flag.holds}).likelihoods;
  planes.change = flag.change;
  planes.doubt = flag.doubt;
  return planes;
}

}  // namespace potters
