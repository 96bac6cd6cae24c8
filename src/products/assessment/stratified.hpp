#pragma once

#include <functional>
#include <vector>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// A sample of true classes, stratified by the map's classes (Olofsson et al. 2014, Remote Sensing of Environment
/// 148). The estimates hold if the sample is random within each stratum.
struct StratifiedSample {
  Vector pixels;  ///< Of each stratum, in the whole map.
  Matrix counts;  ///< Strata × true classes.

  struct Estimate {
    double value = 0;
    double margin = 0;  ///< Half the width of the 95% interval.
  };
  using Condition = std::function<bool(int stratum, int truth)>;

  /// Among the pixels that meet `given`, the share that meet `event` too. Every estimator in the paper is such a
  /// ratio. Strata with no sample are left out.
  [[nodiscard]] Estimate share(const Condition& event, const Condition& given) const {
    return share(event, given, pixels);
  }
  /// How much meets `event`, of strata of those sizes in any unit.
  [[nodiscard]] Estimate total(const Condition& event, const Vector& extents) const;
  /// The pixels of the strata that have a sample.
  [[nodiscard]] double sampled_pixels() const { return sampled(pixels); }

 private:
  [[nodiscard]] Estimate share(const Condition& event, const Condition& given, const Vector& extents) const;
  [[nodiscard]] double sampled(const Vector& extents) const;
};

}  // namespace potters
