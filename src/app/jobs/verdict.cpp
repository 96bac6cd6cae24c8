#include "app/jobs/verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// The variational c is no estimate of accuracy, and another program's probabilities may be none.
bool has_estimate(const Outcomes& outcomes) {
  return outcomes.model != nullptr && outcomes.done.calibration.has_value();
}

bool needs_labels(const Outcomes& outcomes) {
  return has_estimate(outcomes) && outcomes.tally.mean_confidence < tuning::kLeastExpected;
}

std::string verdict(const Outcomes& outcomes) {
  if (!has_estimate(outcomes))
    return "This run makes no estimate of its accuracy. Check it at random places with `potters suggest --random`.";
  const double expected = 100 * outcomes.tally.mean_confidence;
  if (outcomes.done.prior && !outcomes.done.prior->is_dropped && !outcomes.done.fit.guidance &&
      !needs_labels(outcomes)) {
    return fmt::format(
        "About {:.0f}% of this map is expected to be right, unless the prior map errs in ways that the image bears "
        "out. For a figure to quote, label a sample from `potters suggest --random`.",
        expected);
  }
  if (const auto& guidance = outcomes.done.fit.guidance) {
    return fmt::format(
        "About {:.0f}% of this map is expected to be right, judging by its {} labelled pixels, each predicted "
        "without itself. {}",
        expected, guidance->pixels,
        needs_labels(outcomes) ? "It needs more labels of the target: see `potters suggest`."
                               : "For a figure to quote, label a sample from `potters suggest --random`.");
  }
  if (needs_labels(outcomes)) {
    return fmt::format(
        "This map needs labels of the target: the external labels say too little about it. About {:.0f}% of it is "
        "expected to be right, and "
        "it may be far less. Label the places from `potters suggest`, and run again with --target-labels.",
        expected);
  }
  return fmt::format(
      "About {:.0f}% of this map is expected to be right, judging by the external image alone, which can mislead. "
      "Labelling the places from `potters suggest` for --target-labels would check and improve it.",
      expected);
}

void warn_of_prior(Log& log, const PriorUse& use) {
  const std::string& path = use.map->labels().path();
  if (use.overall < tuning::kLeastExpected / 2) {
    log.warn(fmt::format(
        "{}: holds on only about {:.0f}% of its land, so it says little of this image{}; is it of this place, and "
        "are its codes the model's?",
        path, 100 * use.overall, use.is_dropped ? ", and has no say unless --trust gives it one" : ""));
  }
  if (use.map->has_earlier_image() && !use.compared_share) {
    log.warn(fmt::format(
        "{}: predicts next to nothing of the target, so it is not used as --prior-image; is it of this place, and "
        "placed to within a pixel?",
        use.map->earlier_image().name()));
  }
  if (use.compared_share && *use.compared_share < tuning::kLeastExpected) {
    log.warn(
        fmt::format("{}: and the target are both clear on only {:.0f}% of the land; the rest is taken as unchanged",
                    use.map->earlier_image().name(), 100 * *use.compared_share));
  }
  use.compared_share ? log.note(meaning_of_change(use)) : log.warn(meaning_of_change(use));
}

}  // namespace

std::string meaning_of_change(const PriorUse& use) {
  return use.compared_share
             ? "change.tif is the probability that the imagery shows change. Elsewhere the prior map's classes "
               "stay, "
               "with its errors."
             : "Without --prior-image, change cannot be told from the prior map's errors: change.tif and the "
               "transitions hold both.";
}

std::vector<int> costliest_bands(const Survey& survey) {
  std::vector<int> bands;
  for (int b = 0; b < survey.bands(); ++b) {
    if (survey.gaps()[b] > 0) bands.push_back(b);
  }
  std::ranges::stable_sort(bands, std::greater{}, [&](int b) { return survey.gaps()[b]; });
  return bands;
}

Verdict verdict_of(const Outcomes& outcomes) {
  return {has_estimate(outcomes) ? std::optional(outcomes.tally.mean_confidence) : std::nullopt,
          needs_labels(outcomes), verdict(outcomes)};
}

Json likeness_json(const Outcomes& outcomes) {
  return {{"novelty", outcomes.done.field->notes ? Json(outcomes.tally.mean_novelty) : Json()},
          {"likeness", outcomes.done.fit.ascent.mixture.likeness()},
          {"disagreement", outcomes.done.fit.disagreement}};
}

Verdict calibrated_verdict(double expected, int points) {
  const bool weak = expected < tuning::kLeastExpected;
  return {expected, weak,
          fmt::format("About {:.0f}% of this map is expected to be right, judging by the {} points that it was "
                      "calibrated on. {}",
                      100 * expected, points,
                      weak ? "It needs more labels of the target: see `potters suggest`."
                           : "Where set_size.tif is above 1, treat a pixel as any of its classes in sets.tif.")};
}

void warn_of_weaknesses(Log& log, const Outcomes& outcomes) {
  const Fit& fit = outcomes.done.fit;
  const Survey& survey = *outcomes.done.survey;
  std::int64_t novel = 0;
  for (int k = 0; k < count(fit.legend); ++k) novel += fit.legend[k].is_new ? outcomes.tally.class_pixels[k] : 0;
  if (fit.ascent.mixture.known_classes > 0 && 2 * novel > survey.valid_pixels()) {
    log.warn(fmt::format("new classes cover {:.0f}% of the map, so the labels say little about this image",
                         100 * ratio(novel, survey.valid_pixels())));
  }

  if (outcomes.done.prior) warn_of_prior(log, *outcomes.done.prior);

  std::vector<std::string> gaps;
  for (const int b : costliest_bands(survey)) {
    if (gaps.size() < 5)
      gaps.push_back(fmt::format("{} from {:.3g}%", describe_band(outcomes.image.band_names(), b),
                                 100 * ratio(survey.gaps()[b], survey.valid_pixels())));
  }
  if (!gaps.empty())
    log.note(fmt::format("{}: the bands missing most are {} of the pixels; see observed.tif", survey.name(),
                         fmt::join(gaps, ", ")));

  const double learned =
      outcomes.model != nullptr && outcomes.model->robust ? outcomes.model->robust->pixel_size : 0;
  const double own = std::sqrt(outcomes.image.grid().pixel_area());
  if (std::min(learned, own) > 0 && std::max(learned, own) > 1.5 * std::min(learned, own)) {
    log.warn(
        fmt::format("{}: has pixels of {:.3g} m and the external image of {:.3g} m, so the texture and the borders "
                    "that were learned may not hold; --grid resamples it",
                    survey.name(), own, learned));
  }
  if (outcomes.done.fit.legend.size() == 1) {
    log.warn(fmt::format("{}: is mapped with only one class, so its confidence of 1 means nothing", survey.name()));
  } else if (needs_labels(outcomes)) {
    log.warn(verdict(outcomes));
  } else if (has_estimate(outcomes)) {
    log.note(verdict(outcomes));
  }
}

}  // namespace potters
