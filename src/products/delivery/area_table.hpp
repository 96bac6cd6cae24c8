#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "geo/legend/superclasses.hpp"
#include "products/assessment/class_match.hpp"
#include "products/assessment/region_sample.hpp"
#include "products/delivery/transitions.hpp"

namespace potters {

/// What a table of areas knows besides the map's classes. Any may be null.
struct AreaSources {
  const ClassMatch* match = nullptr;
  const Transitions* transitions = nullptr;
  /// The true classes at the prior's date. Without them, the prior map is taken as true.
  const Labels* earlier_truth = nullptr;
  SampleKind kind;  ///< Of the truth.
};

/// The hectares of regions, as docs/deliverables.md describes them: by the map, and by truth if there is any.
class AreaTable {
 public:
  /// `whole` are the cells of the whole map. The hectares are left empty unless `has_areas`. The sources must
  /// outlive it.
  AreaTable(const Legend& legend, const AreaSources& sources, const std::vector<RegionCell>& whole, bool has_areas,
            bool by_superclass);

  /// Those of its rows.
  [[nodiscard]] const Legend& listed() const { return listed_; }

  /// Why some estimates have no interval.
  [[nodiscard]] std::vector<std::string> limits() const;
  /// A row for each region and class.
  void list_classes(const Regions& regions, const std::vector<RegionCell>& cells, const AreaSink& take);
  /// A row for each region and each pair of classes that the map or the truth has in it. It needs a prior.
  void list_transitions(const Regions& regions, const std::vector<RegionCell>& cells, const AreaSink& take);

 private:
  /// What land was and is, as places in `listed_`; -1 for none of them.
  struct History {
    int was = -1;
    int is = -1;
    bool has_changed = false;
  };
  /// Some cells, by the map and by the best that is known of each.
  struct Area {
    std::vector<History> mapped;
    std::vector<History> known;
    std::vector<SampleCell> for_extent;
    std::vector<SampleCell> for_change;  ///< Judged only where both dates are known.
  };
  /// A property of land, which a column measures.
  struct Measure {
    enum Kind { extent, gain, loss, transition };
    [[nodiscard]] bool holds(const History& history) const;
    [[nodiscard]] const std::vector<SampleCell>& cells_of(const Area& area) const {
      return kind == extent ? area.for_extent : area.for_change;
    }
    auto operator<=>(const Measure&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.

    Kind kind = extent;
    int to = -1;
    int from = -1;
  };
  struct Sums {
    double pixels = 0;
    double hectares = 0;
    double truth_pixels = 0;
  };

  void place_prior_classes(const std::vector<RegionCell>& whole);
  [[nodiscard]] int class_of(int mapped) const;
  [[nodiscard]] Area area_of(std::span<const RegionCell> cells) const;
  void for_each_region(const Regions& regions, const std::vector<RegionCell>& cells,
                       const std::function<void(const AreaRow&, const Area&)>& visit) const;
  [[nodiscard]] static Sums sum(const Area& area, const Measure& measure);
  [[nodiscard]] double missed_points(const Measure& measure) const;
  /// Those `mapped`, with their estimate. `sample` is the area's, if there is truth.
  [[nodiscard]] Hectares hectares(const Area& area, const std::optional<RegionSample>& sample,
                                  const Measure& measure, double mapped);
  [[nodiscard]] AreaRow row_of(AreaRow region, const Area& area, const std::optional<RegionSample>& sample,
                               const Measure& measure);
  [[nodiscard]] std::optional<int> code_of(int k) const;
  /// From places in `classes_`.
  [[nodiscard]] History as_listed(History history) const;

  const Legend& legend_;
  AreaSources sources_;
  bool has_areas_;
  Legend classes_;
  Legend listed_;                ///< The same, or their superclasses,
  std::vector<int> places_;      ///< and then the place of each class among those.
  std::map<int, int> of_prior_;  ///< By code.
  Area whole_;
  std::optional<SampleDesign> extent_design_;
  std::optional<SampleDesign> change_design_;
  std::optional<StratifiedSample> extent_sample_;
  std::optional<StratifiedSample> change_sample_;
  std::map<Measure, StratifiedSample::Total> totals_;  ///< Of the whole map, as they are asked for.
};

}  // namespace potters
