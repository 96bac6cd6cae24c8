#include "products/assessment/accuracy.hpp"

#include <cmath>

#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"
#include "products/assessment/sample_design.hpp"
#include "products/assessment/stratified.hpp"

namespace potters {
namespace {

/// The outcomes that have truth, with their classes as indices into the union.
std::vector<Outcome> judged_outcomes(const std::vector<Outcome>& outcomes, const ClassMatch& match) {
  std::vector<Outcome> judged;
  for (Outcome outcome : outcomes) {
    if (outcome.truth == kUnlabelled) continue;
    outcome.truth = match.of_truth.at(outcome.truth);
    outcome.mapped = match.of_map.at(outcome.mapped);
    if (outcome.second != kUnlabelled) outcome.second = match.of_map.at(outcome.second);
    judged.push_back(outcome);
  }
  return judged;
}

template <typename Condition>
double share_of(const std::vector<Outcome>& judged, Condition condition) {
  std::int64_t met = 0;
  std::int64_t all = 0;
  for (const Outcome& outcome : judged) {
    all += outcome.pixels;
    if (condition(outcome)) met += outcome.pixels;
  }
  return ratio(met, all);
}

void add_reliability(Json& result, const std::vector<Outcome>& judged) {
  Eigen::ArrayXd pixels = Eigen::ArrayXd::Zero(Outcome::kBins);
  Eigen::ArrayXd right = pixels;
  Eigen::ArrayXd claimed = pixels;
  for (const Outcome& outcome : judged) {
    pixels[outcome.bin] += static_cast<double>(outcome.pixels);
    right[outcome.bin] += static_cast<double>(outcome.truth == outcome.mapped ? outcome.pixels : 0);
    claimed[outcome.bin] += static_cast<double>(outcome.confidence) / 1e6;
  }
  result["calibration_error"] = (claimed - right).abs().sum() / pixels.sum();
  for (int bin = 0; bin < Outcome::kBins; ++bin) {
    if (pixels[bin] == 0) continue;
    result["reliability"].push_back({{"from", ratio(bin, Outcome::kBins)},
                                     {"to", ratio(bin + 1, Outcome::kBins)},
                                     {"pixels", std::llround(pixels[bin])},
                                     {"confidence", claimed[bin] / pixels[bin]},
                                     {"accuracy", right[bin] / pixels[bin]}});
  }
}

/// The strata are the map's own classes, whatever they are recoded to: that is how the sample was drawn.
void add_estimates(Json& result, const std::vector<Outcome>& outcomes, const ClassMatch& match) {
  const SampleDesign design(outcomes);
  std::vector<int> class_of;
  for (const int code : design.codes) class_of.push_back(match.of_map.at(code));
  StratifiedSample sample{design.pixels, Matrix::Zero(count(class_of), count(match.classes))};
  for (const Outcome& outcome : outcomes) {
    if (outcome.truth == kUnlabelled) continue;
    sample.counts(design.stratum_of(outcome.mapped, outcome.changed != 0), match.of_truth.at(outcome.truth)) +=
        static_cast<double>(outcome.pixels);
  }

  const auto as_json = [](const StratifiedSample::Estimate& estimate) {
    return Json{{"value", estimate.value}, {"margin", estimate.margin}};
  };
  const auto always = [](int /*stratum*/, int /*truth*/) { return true; };
  const auto right = [&](int stratum, int truth) { return class_of[stratum] == truth; };
  result["stratified"] = {{"overall_accuracy", as_json(sample.share(right, always))},
                          {"unsampled_share", 1 - sample.sampled_pixels() / sample.pixels.sum()},
                          {"strata_of_one_pixel", (sample.counts.rowwise().sum().array() == 1).count()}};
  for (int k = 0; k < count(match.classes); ++k) {
    const auto is_true = [&](int /*stratum*/, int truth) { return truth == k; };
    const auto is_mapped = [&](int stratum, int /*truth*/) { return class_of[stratum] == k; };
    Json& entry = result["classes"][k];
    entry["users_accuracy"] = as_json(sample.share(right, is_mapped));
    entry["producers_accuracy"] = as_json(sample.share(right, is_true));
    entry["area_pixels"] = as_json(sample.total(is_true, design.pixels));
    if (design.hectares.sum() > 0) entry["area_hectares"] = as_json(sample.total(is_true, design.hectares));
  }
}

/// Null for a class that neither the map nor the user has given one.
Json code_of(const LandClass& entry) { return entry.made_up ? Json() : Json(entry.code); }

/// For each new class, the true class that most of its pixels have.
Json suggest_recoding(const Legend& classes, const Matrix& confusion) {
  Json suggestions = Json::array();
  for (int k = 0; k < count(classes); ++k) {
    int best = 0;
    const double pixels = confusion.col(k).maxCoeff(&best);
    if (!classes[k].is_new || pixels == 0) continue;
    suggestions.push_back({{"from", classes[k].code},
                           {"to", code_of(classes[best])},
                           {"name", classes[best].label()},
                           {"share", pixels / confusion.col(k).sum()}});
  }
  return suggestions;
}

}  // namespace

Json measure_accuracy(const Comparison& comparison, const std::vector<Outcome>& outcomes, const ClassMatch& match) {
  const Legend& classes = match.classes;
  const std::vector<Outcome> judged = judged_outcomes(outcomes, match);
  Matrix confusion = Matrix::Zero(count(classes), count(classes));
  for (const Outcome& outcome : judged)
    confusion(outcome.truth, outcome.mapped) += static_cast<double>(outcome.pixels);
  const Eigen::ArrayXd truths = confusion.rowwise().sum();
  const Eigen::ArrayXd claims = confusion.colwise().sum().transpose();
  const Eigen::ArrayXd f1 = 2 * confusion.diagonal().array() / (truths + claims).max(1);
  const double all = confusion.sum();
  const double accuracy = confusion.trace() / all;
  const double chance = (truths * claims).sum() / all / all;

  Json result{{"pixels", std::llround(all)},
              {"overall_accuracy", accuracy},
              {"macro_f1", ratio(f1.sum(), (truths + claims > 0).count())},
              {"macro_f1_of_true_classes", ratio(f1.sum(), (truths > 0).count())},
              {"kappa", chance < 1 ? (accuracy - chance) / (1 - chance) : 1.0}};
  if (comparison.has_second()) {
    result["top_two_accuracy"] =
        share_of(judged, [](const Outcome& o) { return o.truth == o.mapped || o.truth == o.second; });
  }
  std::vector<std::string> groups;
  for (const LandClass& entry : classes) groups.push_back(label_key(entry.superclass));
  if (std::ranges::count(groups, "") < count(groups)) {
    result["superclass_accuracy"] = share_of(judged, [&](const Outcome& o) {
      return o.truth == o.mapped || (!groups[o.truth].empty() && groups[o.truth] == groups[o.mapped]);
    });
  }
  if (comparison.has_confidence()) add_reliability(result, judged);

  for (int k = 0; k < count(classes); ++k) {
    result["classes"].push_back({{"code", code_of(classes[k])},
                                 {"name", classes[k].label()},
                                 {"new", classes[k].is_new},
                                 {"true_pixels", std::llround(truths[k])},
                                 {"mapped_pixels", std::llround(claims[k])},
                                 {"precision", ratio(confusion(k, k), claims[k])},
                                 {"recall", ratio(confusion(k, k), truths[k])},
                                 {"f1", f1[k]}});
    result["confusion"].push_back(std::vector<std::int64_t>(confusion.row(k).begin(), confusion.row(k).end()));
  }
  add_estimates(result, outcomes, match);
  result["suggested_recoding"] = suggest_recoding(classes, confusion);
  return result;
}

}  // namespace potters
