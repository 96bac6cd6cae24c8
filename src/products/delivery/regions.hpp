#pragma once

#include <optional>
#include <string>
#include <vector>

#include "geo/vectors/rasteriser.hpp"
#include "products/assessment/sample_units.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

/// What else is known of a map's pixels, on its grid. Any may be null.
struct CellLayers {
  const Labels* truth = nullptr;
  const Raster* prior = nullptr;
  const Labels* earlier_truth = nullptr;
  const SampleUnits* units = nullptr;  ///< Of the truth.
};

/// The pixels of one region that agree in their mapped class and in all of those.
struct RegionCell {
  int region = 0;
  int mapped = 0;           ///< A place in the map's legend.
  int truth = kUnlabelled;  ///< A code.
  std::int64_t pixels = 0;
  std::int64_t area = 0;    ///< In whole square centimetres, which add in any order.
  int prior = kUnlabelled;  ///< A code, as is the next.
  int earlier_truth = kUnlabelled;
  Standing standing;
};

/// The polygons of a file, on a map's grid. A pixel counts in each that covers its centre.
class Regions {
 public:
  /// With an empty `path`, the whole map is the one region. `field` and `layer` may be empty. Collective.
  Regions(const Context& context, const RunFolder& run, const std::string& path, const std::string& field,
          const std::string& layer, const std::string& encoding);
  /// The whole map.
  Regions() = default;

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const std::vector<std::int64_t>& ids() const { return ids_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// In the order of the regions. Collective.
  [[nodiscard]] std::vector<RegionCell> count_cells(const Communicator& comm, const RunFolder& run,
                                                    const CellLayers& layers) const;

 private:
  void read_names(const VectorLayer& layer, const std::string& field);
  /// Calls `visit(region, part, burnt)` for each region near a window, whether or not others overlap it. `part`
  /// lies in the window, and `burnt` has Brush::kNoPiece for its pixels outside the region.
  void burn_each(const Window& window,
                 const std::function<void(int, const Window&, const std::vector<int>&)>& visit) const;

  std::vector<std::string> names_{"all"};
  std::vector<std::int64_t> ids_{0};
  std::vector<std::int64_t> serials_;
  std::vector<std::string> warnings_;
  std::optional<Rasteriser> rasteriser_;
};

}  // namespace potters
