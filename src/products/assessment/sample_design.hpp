#pragma once

#include <map>
#include <vector>

#include "base/numerics/linear_algebra.hpp"
#include "products/assessment/comparison.hpp"

namespace potters {

/// The strata within which a sample of truth is taken to be random: the map's classes, each parted into land that
/// has and has not changed if both parts have truth. That fits whatever `potters suggest` draws at random, and a
/// sample that is uniform over the map too.
class SampleDesign {
 public:
  explicit SampleDesign(const std::vector<Outcome>& outcomes);

  [[nodiscard]] int stratum_of(int mapped, bool changed) const { return strata_.at({mapped, changed}); }
  /// The pixels of the map for which one pixel of truth there stands.
  [[nodiscard]] double weight_of(int mapped, bool changed) const;

  // Of each stratum.
  std::vector<int> codes;  ///< The map's class.
  Vector pixels;
  Vector hectares;

 private:
  std::map<std::pair<int, bool>, int> strata_;
  Vector judged_;
};

}  // namespace potters
