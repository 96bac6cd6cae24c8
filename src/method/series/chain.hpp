#pragma once

#include <utility>
#include <vector>

#include "method/series/beliefs.hpp"
#include "method/series/shared_legend.hpp"

namespace potters {

/// What one year's own map says of each pixel.
struct YearEvidence {
  Plane<float> likelihoods;  ///< A band for each shared class. They sum to 1, and are even where it is not seen.
  Plane<float> confidence;   ///< 0 there.
  Plane<std::uint8_t> seen;
};

/// From the probabilities of its own classes. `links` must outlive the pipeline.
YearEvidence add_year_evidence(Pipeline& pipeline, const ImagePlanes& given, const SharedLegend::Links& links,
                               int classes);

/// The shared classes that a year's rules allow, from its own; absent if those are. Where any rule holds, so does
/// that year's legend.
Plane<float> add_shared_rules(Pipeline& pipeline, const ImagePlanes& allowed, const SharedLegend::Links& links,
                              int classes);

/// Each pixel's classes over the years, as a Markov chain. From one year to the next the class stays, or with the
/// pixel's own chance is drawn afresh, with all classes alike. A draw that is forbidden leaves it as it was.
///
/// The steps are those of the forward filter and of the smoother that follows it, which needs the filter's beliefs
/// and not the maps. It must outlive the pipelines.
class YearChain {
 public:
  /// `forbidden` are transitions, from and to places in the legend.
  YearChain(int classes, const std::vector<std::pair<int, int>>& forbidden);

  /// A year's belief by the maps so far, from the year before's. For the first year, that and `chance` are absent.
  [[nodiscard]] Belief add_filter(Pipeline& pipeline, const Belief& before, const YearEvidence& evidence,
                                  Plane<float> chance) const;

  /// A year's belief by all the maps, from its `filtered` one and that of the year `next` by all the maps. It rules
  /// out the classes that cannot become the next year's, unless no other is `allowed`.
  [[nodiscard]] Belief add_hindsight(Pipeline& pipeline, const Belief& filtered, const Belief& later, int next,
                                     Plane<float> allowed = {}) const;

 private:
  /// Where a draw may lead from each class, or come from. The class is in its own list once for itself, and once
  /// for each draw that is forbidden to it. An empty list stands for all classes, once each.
  using Draws = std::vector<std::vector<int>>;

  /// For each class: its own value if it stays, and the mean of those in its list if it is drawn.
  [[nodiscard]] static Plane<float> add_draws(Pipeline& pipeline, Plane<float> values, Plane<float> chance,
                                              const Draws& draws);

  std::vector<std::pair<int, int>> forbidden_;
  Draws to_;
  Draws from_;
};

}  // namespace potters
