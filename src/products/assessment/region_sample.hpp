#pragma once

#include <vector>

#include "products/assessment/stratified.hpp"

namespace potters {

/// Estimates for a part of a map, from the truth that lies in it.
///
/// A region's few points often all agree, and would then claim no error. So each stratum's variance is taken as if
/// it had some more points with the rates of the whole map, and a stratum with no point here takes those rates.
/// What other regions there are makes no difference.
class RegionSample {
 public:
  /// `whole` must outlive it.
  RegionSample(const SampleDesign& whole, std::vector<SampleCell> cells);

  [[nodiscard]] bool has_truth() const;
  /// The hectares that have a property, given its total in the whole map.
  [[nodiscard]] Estimate hectares(const Indicator& has, const StratifiedSample::Total& in_all) const;

 private:
  const SampleDesign& whole_;
  std::vector<SampleCell> cells_;
  std::vector<int> places_;   ///< Of each cell's stratum among the next two.
  std::vector<int> numbers_;  ///< In the whole.
  std::vector<SampleDesign::Stratum> strata_;
  double hectares_ = 0;
  bool is_whole_ = false;
};

}  // namespace potters
