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

PriorTerm::PriorTerm(const PriorMap& prior, const PriorTrust& trust, Witnesses witnesses, Legend legend)
    : prior_(prior),
      detector_(std::move(witnesses.detector)),
      labels_(witnesses.labels),
      is_dropped_(witnesses.is_dropped),
      legend_(std::move(legend)),
      shares_(trust.shares.begin(), trust.shares.end()) {
  const auto& odds = witnesses.odds;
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
  const auto ratios = step.makes(count(legend_));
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

Plane<float> PriorTerm::add_support_of_labels(Pipeline& pipeline, const Claims& claims) const {
  if (labels_ == nullptr) return {};
  Step& step = pipeline.add("labels against the prior");
  const auto classes = step.reads(claims.classes);
  const auto verdicts = step.makes(2);  // Whether each pixel's label contradicts the map, and whether it agrees.
  auto& labelled = step.keeps<std::pair<Window, std::vector<int>>>();
  step.on_window = [this, &labelled](const Window& region) { labelled = {region, labels_->read(region)}; };
  step.on_strip = [=, this, &labelled](const Window& strip) {
    const FloatRun out = verdicts(strip);
    fill_run(out, 0);
    const auto& [region, codes] = labelled;
    if (codes.empty()) return;
    const int* said = classes(strip).values;
    const int* own = &codes[region.index(strip.x, strip.y)];
    for (int p = 0; p < out.pixels; ++p) {
      if (own[p] != kUnlabelled && speaks(said[p]))
        out.band(static_cast<int>(std::ranges::count(prior_.members(said[p]), index_of_code(legend_, own[p]))))[p] =
            1;
    }
  };
  const Plane<float> pooled = add_square_sums(pipeline, add_some_bands(pipeline, verdicts, 0), tuning::kFlagRadius);

  Step& last = pipeline.add("support of the labels");
  const auto own = last.reads(Plane<float>(verdicts));
  const auto against = last.reads(pooled);
  const auto support = last.makes();
  last.on_strip = [=](const Window& strip) {
    const FloatRun out = support(strip);
    std::transform(against(strip).values, against(strip).values + out.pixels, own(strip).band(1), out.values,
                   [](float contradictions, float agrees) { return agrees > 0 ? 1 : 0.5F - contradictions; });
  };
  return support;
}

PriorTerm::Flag PriorTerm::add_flag(Pipeline& pipeline, const Claims& claims, Plane<float> pixel_scores,
                                    const EvidencePlanes& planes) const {
  // Two boxes make a tent.
  const int radius = detector_ ? tuning::kPoolRadius : tuning::kFlagRadius;
  const Plane<float> pooled = add_square_sums(pipeline, add_square_sums(pipeline, pixel_scores, radius), radius);
  const Plane<float> of_labels = add_support_of_labels(pipeline, claims);

  Step& step = pipeline.add("flag of the prior");
  const auto support = step.reads(of_labels);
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
    const float* supported = support(strip).values;
    const float* before = doubt_before(strip).values;
    float* changed = change(strip).values;
    float* after = doubt(strip).values;
    for (int p = 0; p < chances.pixels; ++p) {
      const bool overruled = is_dropped_ || (supported != nullptr && supported[p] < 0);
      // The imagery's word on change stands, whatever becomes of the map.
      const float chance = overruled && !detector_ ? 0 : 1 / (1 + chances.values[p]);
      changed[p] = (detector_ ? said[p] != PriorMap::kNoClass : speaks(said[p])) ? 1 - chance : NAN;
      chances.values[p] = speaks(said[p]) && !overruled ? chance : 0;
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
      add_blend(pipeline, planes.likelihoods, held, first_classes(count(legend_)), {.of_pixels = flag.holds})
          .likelihoods;
  planes.change = flag.change;
  planes.doubt = flag.doubt;
  return planes;
}

}  // namespace potters
