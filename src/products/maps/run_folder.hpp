#pragma once

#include <optional>
#include <string>

#include "base/files/files.hpp"
#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/rasters/raster.hpp"

namespace potters {

/// The rasters of a finished map, opened again.
class RunFolder {
 public:
  /// Collective.
  RunFolder(const Communicator& comm, fs::path folder);

  [[nodiscard]] const fs::path& folder() const { return folder_; }
  [[nodiscard]] const GeoGrid& grid() const { return classes_->grid(); }
  [[nodiscard]] const Legend& legend() const { return legend_; }
  [[nodiscard]] const Partition& tiles() const { return *tiles_; }
  [[nodiscard]] const Raster& classes() const { return *classes_; }
  /// A raster such as "novelty"; nothing if the folder lacks it. Throws if it is on another grid.
  [[nodiscard]] std::optional<Raster> find(const std::string& stem) const;
  /// These throw, naming all that the folder lacks.
  [[nodiscard]] std::vector<Raster> open_all(const std::vector<std::string>& stems) const;
  [[nodiscard]] Raster open(const std::string& stem) const { return open_all({stem}).front(); }
  /// Turns a band of codes into places in the legend, which are -1 where it is not valid.
  [[nodiscard]] std::vector<int> places(const Patch& codes) const;

 private:
  fs::path folder_;
  std::optional<Raster> classes_;
  Legend legend_;
  std::optional<Partition> tiles_;
};

/// The tiles in which the commands that follow a run take a map. Collective.
Partition tiles_of_map(const Communicator& comm, const Raster& map);

}  // namespace potters
