#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "geo/rasters/decoded_blocks.hpp"
#include "geo/rasters/gdal_vrt.hpp"

namespace potters::gdal {

/// How a dataset's pixels are stored: in which files, in which blocks, and which of those are blank. It looks
/// through VRTs, and opens a source only when asked about it. Any threads may use it at once.
class Storage {
 public:
  /// `vrt` is the dataset's layout, if it has one.
  Storage(GDALDatasetH dataset, const std::optional<VrtLayout>& vrt, int depth = 0);

  /// Whether it is a VRT that has nothing but what its sources give it.
  [[nodiscard]] bool lists_sources() const { return sources_.has_value(); }
  /// The files that a window touches, leaving out those narrower than `least_width`.
  [[nodiscard]] std::vector<StoredPart> parts_in(const Window& window, int least_width = 0);
  /// True only if every band is sure to have the dataset's `nodata` throughout a window. Without that, only a
  /// VRT can tell. `dataset` is the calling thread's.
  [[nodiscard]] bool is_blank(GDALDatasetH dataset, const Window& window, std::optional<double> nodata);
  void close();

 private:
  struct Child {
    std::unique_ptr<Storage> storage;  ///< Null if the file cannot be opened, which a read will tell of.
    std::optional<double> nodata;
  };

  /// These three need the mutex.
  [[nodiscard]] GDALDatasetH open(const std::string& file);
  [[nodiscard]] const Child& child(const std::string& file);
  [[nodiscard]] bool is_blank_source(const VrtLayout::Source& source, const Window& window);
  /// Equal bytes decode alike, so of a GeoTIFF's many blank blocks only one need be decoded.
  [[nodiscard]] bool has_blank_blocks(GDALDatasetH dataset, const Window& window, double value);

  std::string path_;
  Window extent_;
  Window block_;
  int depth_;
  bool is_local_tiff_;
  std::optional<std::vector<VrtLayout::Source>> sources_;

  std::mutex mutex_;
  std::map<std::string, Child> children_;
  std::pair<std::string, Dataset> opened_;
  std::map<std::string, bool> blocks_;  ///< Whether a block is blank, by its size, the value and its bytes.
};

}  // namespace potters::gdal
