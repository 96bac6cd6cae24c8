#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "products/assessment/sample_design.hpp"

namespace potters {

struct Estimate {
  double value = 0;
  std::optional<double> margin;  ///< Half the width of the 95% interval, if an honest one exists.
};

/// Whether a cell, by its place, has some property: by its truth, or if it has none, by the map.
using Indicator = std::function<bool(int cell)>;

/// Land that is not sampled at random, and so could hold anything.
struct UnseenLand {
  /// `imputed` of the `extent` is taken to have the property.
  void add(const SampleDesign::Stratum& stratum, double extent, double imputed);
  /// Widens the sampling margin of a total by it. There is none if most of the total, or of `all`, is unseen.
  [[nodiscard]] Estimate widen(double total, double margin, double all) const;

  double with = 0;
  double without = 0;
  double labelled = 0;  ///< With the property, by the map's own labels.
};

/// Estimates of a whole map from a sample. For points these are the estimators of Olofsson et al. (2014, Remote
/// Sensing of Environment 148). For clusters the variance is the bias-reduced one known as CR2, with Student's t.
class StratifiedSample {
 public:
  enum class Unit { pixels, hectares };

  struct Total : Estimate {
    std::vector<double> rates;  ///< Of each stratum.
    double design_effect = 1;   ///< The pixels of this sample that tell as much as one independent point.
    double missed = 0;
  };

  /// `design` must outlive it.
  explicit StratifiedSample(const SampleDesign& design);

  /// How much land has a property. A sample easily misses a rare one, so the variance counts `missed` more points
  /// that have it, spread over the strata by area.
  [[nodiscard]] Total total(const Indicator& has, Unit unit, double missed = 0) const;
  /// Of the land that meets `given`, the share that meets `event` too. Strata with no sample are left out.
  /// `by_map` says that `given` does not depend on the truth.
  [[nodiscard]] Estimate share(const Indicator& event, const Indicator& given, bool by_map = false) const;

 private:
  struct Spread {
    double variance = 0;
    double quantile = 0;
  };
  /// What the estimators need of a cell.
  struct Place {
    int stratum = 0;
    int cluster = -1;
    double share = 0;  ///< Of its stratum, for which each of its pixels stands,
    double gain = 0;   ///< and what their residuals count in the variance.
  };

  [[nodiscard]] std::vector<double> rates(const Indicator& has, Unit unit) const;
  /// Of the estimated total of some value of the cells.
  [[nodiscard]] Spread spread(const std::function<double(int)>& value, Unit unit) const;
  /// The margin of a share to which the sample has no exception: the exact binomial bound.
  [[nodiscard]] double bound_of_none(const Indicator& given) const;

  const SampleDesign& design_;
  std::vector<Place> places_;
  std::vector<int> cluster_strata_;  ///< As recorded; 0 for one in several.
};

inline constexpr double kNormalQuantile = 1.96;

}  // namespace potters
