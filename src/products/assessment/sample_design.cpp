#include "products/assessment/sample_design.hpp"

#include "base/core/numbers.hpp"
#include "geo/gdal/ground.hpp"

namespace potters {

SampleDesign::SampleDesign(const std::vector<Outcome>& outcomes) {
  std::map<int, std::array<bool, 2>> has_truth;
  for (const Outcome& outcome : outcomes)
    has_truth[outcome.mapped][outcome.changed] |= outcome.truth != kUnlabelled;
  for (const auto& [code, parts] : has_truth) {
    for (const bool changed : {false, true}) {
      if (!changed || (parts[0] && parts[1])) codes.push_back(code);
      strata_[{code, changed}] = count(codes) - 1;
    }
  }
  pixels = hectares = judged_ = Vector::Zero(count(codes));
  for (const Outcome& outcome : outcomes) {
    const int h = stratum_of(outcome.mapped, outcome.changed != 0);
    pixels[h] += static_cast<double>(outcome.pixels);
    hectares[h] += hectares_of(outcome.area);
    judged_[h] += outcome.truth == kUnlabelled ? 0 : static_cast<double>(outcome.pixels);
  }
}

double SampleDesign::weight_of(int mapped, bool changed) const {
  const int h = stratum_of(mapped, changed);
  return ratio(pixels[h], judged_[h]);
}

}  // namespace potters
