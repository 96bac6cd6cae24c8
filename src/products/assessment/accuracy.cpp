#include "products/assessment/accuracy.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/linear_algebra.hpp"
#include "geo/legend/superclasses.hpp"
#include "products/assessment/sample_design.hpp"
#include "products/assessment/stratified.hpp"

namespace potters {
namespace {

/// An outcome whose classes are places in the union, and what it counts for in the figures.
struct Case {
  Outcome outcome;
  bool is_judged = false;  ///< If not, its truth is what the map says.
  double weight = 0;       ///< Of all its pixels.
};

std::vector<Case> weigh_cases(const std::vector<Outcome>& outcomes, const ClassMatch& match,
                              const SampleDesign& design) {
  const bool is_weighted = design.needs_weights();
  std::vector<Case> cases;
  for (Outcome outcome : outcomes) {
    const SampleCell cell = outcome.cell();
    outcome.truth = cell.judged ? match.truth_at(outcome.truth, outcome.mapped) : match.of_map.at(outcome.mapped);
    outcome.mapped = match.of_map.at(outcome.mapped);
    if (outcome.second != kUnlabelled) outcome.second = match.of_map.at(outcome.second);
    cases.push_back({outcome, cell.judged,
                     cell.pixels * (is_weighted   ? design.weight_of(cell)
                                    : cell.judged ? 1
                                                  : 0)});
  }
  return cases;
}

template <typename Condition>
double share_of(const std::vector<Case>& cases, Condition condition) {
  double met = 0;
  double all = 0;
  for (const Case& own : cases) {
    all += own.weight;
    if (condition(own.outcome)) met += own.weight;
  }
  return ratio(met, all);
}

void add_reliability(Json& result, const std::vector<Case>& cases) {
  Eigen::ArrayXd pixels = Eigen::ArrayXd::Zero(Outcome::kBins);
  Eigen::ArrayXd weights = pixels;
  Eigen::ArrayXd right = pixels;
  Eigen::ArrayXd claimed = pixels;
  for (const auto& [outcome, is_judged, weight] : cases) {
    if (!is_judged) continue;
    pixels[outcome.bin] += static_cast<double>(outcome.pixels);
    weights[outcome.bin] += weight;
    right[outcome.bin] += outcome.truth == outcome.mapped ? weight : 0;
    claimed[outcome.bin] += weight * ratio(outcome.confidence, outcome.pixels) / 1e6;
  }
  result["calibration_error"] = (claimed - right).abs().sum() / weights.sum();
  for (int bin = 0; bin < Outcome::kBins; ++bin) {
    if (pixels[bin] == 0) continue;
    result["reliability"].push_back({{"from", ratio(bin, Outcome::kBins)},
                                     {"to", ratio(bin + 1, Outcome::kBins)},
                                     {"pixels", std::llround(pixels[bin])},
                                     {"confidence", claimed[bin] / weights[bin]},
                                     {"accuracy", right[bin] / weights[bin]}});
  }
}

/// The strata are the map's own classes, whatever they are recoded to: that is how the sample was drawn.
void add_estimates(Json& result, const std::vector<Case>& cases, const SampleDesign& design, int classes) {
  using enum StratifiedSample::Unit;
  const StratifiedSample sample(design);
  double all = 0;
  double unsampled = 0;
  bool has_areas = false;
  for (const SampleDesign::Stratum& own : design.strata()) {
    all += own.pixels;
    unsampled += own.is_as_mapped && !own.labelled ? own.pixels : 0;
    has_areas = has_areas || own.hectares > 0;
  }
  const auto as_json = [](const Estimate& estimate) {
    return Json{{"value", estimate.value}, {"margin", or_null(estimate.margin)}};
  };
  const auto right = [&](int c) { return cases[c].outcome.mapped == cases[c].outcome.truth; };
  result["stratified"] = {
      {"overall_accuracy", as_json(sample.share(right, [](int /*cell*/) { return true; }))},
      {"unsampled_share", unsampled / all},
      {"strata_of_one_pixel", std::ranges::count(design.strata(), 1, &SampleDesign::Stratum::judged)}};
  for (int k = 0; k < classes; ++k) {
    const auto is_true = [&](int c) { return cases[c].outcome.truth == k; };
    const auto is_mapped = [&](int c) { return cases[c].outcome.mapped == k; };
    Json& entry = result["classes"][k];
    entry["users_accuracy"] = as_json(sample.share(right, is_mapped, true));
    entry["producers_accuracy"] = as_json(sample.share(right, is_true));
    entry["area_pixels"] = as_json(sample.total(is_true, pixels));
    if (has_areas) entry["area_hectares"] = as_json(sample.total(is_true, hectares));
  }
}

/// Whole numbers in the proportions of `shares` that add up to `sum`, each less than 1 from its due.
Json apportion(const Matrix& shares, double sum) {
  Json rows = Json::array();
  double due = 0;
  std::int64_t given = 0;
  for (int k = 0; k < shares.rows(); ++k) {
    std::vector<std::int64_t> row;
    for (const double share : shares.row(k)) {
      due += share * sum;
      given += row.emplace_back(std::llround(due) - given);
    }
    rows.push_back(row);
  }
  return rows;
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

/// The figures of one level of classes.
Json measure_level(const Comparison& comparison, const std::vector<Outcome>& outcomes, const SampleDesign& design,
                   const ClassMatch& match) {
  const Legend& classes = match.classes;

  const std::vector<Case> cases = weigh_cases(outcomes, match, design);
  Matrix confusion = Matrix::Zero(count(classes), count(classes));
  Matrix counts = confusion;
  for (const auto& [outcome, is_judged, weight] : cases) {
    confusion(outcome.truth, outcome.mapped) += weight;
    if (is_judged) counts(outcome.truth, outcome.mapped) += static_cast<double>(outcome.pixels);
  }
  const Eigen::ArrayXd truths = confusion.rowwise().sum();
  const Eigen::ArrayXd claims = confusion.colwise().sum().transpose();
  const Eigen::ArrayXd f1 = 2 * confusion.diagonal().array() / (truths + claims).max(1);
  const double all = confusion.sum();
  const double accuracy = confusion.trace() / all;
  const double chance = (truths * claims).sum() / all / all;

  Json result{{"pixels", std::llround(counts.sum())},
              {"overall_accuracy", accuracy},
              {"macro_f1", ratio(f1.sum(), (truths + claims > 0).count())},
              {"macro_f1_of_true_classes", ratio(f1.sum(), (truths > 0).count())},
              {"kappa", chance < 1 ? (accuracy - chance) / (1 - chance) : 1.0}};
  if (comparison.has_second()) {
    result["top_two_accuracy"] =
        share_of(cases, [](const Outcome& o) { return o.truth == o.mapped || o.truth == o.second; });
  }
  if (comparison.has_confidence()) add_reliability(result, cases);

  for (int k = 0; k < count(classes); ++k) {
    result["classes"].push_back({{"code", code_of(classes[k])},
                                 {"name", classes[k].label()},
                                 {"new", classes[k].is_new},
                                 {"true_pixels", std::llround(counts.row(k).sum())},
                                 {"mapped_pixels", std::llround(counts.col(k).sum())},
                                 {"precision", ratio(confusion(k, k), claims[k])},
                                 {"recall", ratio(confusion(k, k), truths[k])},
                                 {"f1", f1[k]}});
    if (has_superclasses(classes)) result["classes"].back()["superclass"] = classes[k].superclass;
    result["confusion_shares"].push_back(to_std(confusion.row(k) / all));
  }
  result["confusion"] = apportion(confusion / all, counts.sum());
  result["sample_confusion"] = apportion(counts, 1);
  result["sample_accuracy"] = counts.trace() / counts.sum();
  add_estimates(result, cases, design, count(classes));
  result["suggested_recoding"] = suggest_recoding(classes, confusion);
  return result;
}

}  // namespace

Json measure_accuracy(const Comparison& comparison, const std::vector<Outcome>& outcomes, const ClassMatch& match) {
  const SampleDesign design = comparison.design(outcomes);
  Json result = measure_level(comparison, outcomes, design, match);
  result["fitted_pixels"] = count_fitted(outcomes);
  result["design"] = {{"units", std::llround(design.units())},
                      {"effective_units", design.effective_units()},
                      {"clustered", design.is_clustered()},
                      {"complete", design.is_complete()},
                      {"weighted", design.needs_weights()},
                      {"assumption", design.assumption()},
                      {"limits", design.limits([&](int code) { return comparison.describe(code); })}};
  if (!match.remarks.empty()) result["remarks"] = match.remarks;
  if (!has_superclasses(match.classes)) return result;
  const Json upper = measure_level(comparison, outcomes, design, match.by_superclass());
  result["superclass_accuracy"] = upper["overall_accuracy"];
  if (std::ranges::none_of(match.classes, is_subclass)) return result;
  for (const char* key :
       {"overall_accuracy", "macro_f1", "kappa", "classes", "confusion", "confusion_shares", "stratified"})
    result["superclasses"][key] = upper[key];
  return result;
}

}  // namespace potters
