#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/geo_grid.hpp"
#include "geo/legend/land_class.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "potters/options.hpp"

namespace potters {

namespace gdal {
struct VrtLayout;
class Storage;
}  // namespace gdal
class DecodedBlocks;

struct BandInfo {
  int number = 0;  ///< In the file, from 1.
  std::string name;
  double scale = 1;
  double offset = 0;
  std::optional<double> nodata;
  bool whole_numbers = false;
  bool is_bad = false;        ///< Whether its file says that it holds nothing of use.
  bool signed_bytes = false;  ///< Whether GDAL gives −1 as 255.
};

/// One raster file on its own grid. Any number of threads may read it at once.
class Raster {
 public:
  struct Options {
    std::optional<double> nodata;  ///< A further value that is not data.
    Alpha alpha = Alpha::automatic;
    bool apply_scale = true;
    bool keeps_gaps = false;  ///< Whether a pixel with any band is valid, or only one with all.
    int retries = 9;          ///< Of a read from a server.
    /// For DecodedBlocks, if the whole file is to be read in windows that may cut its blocks.
    ScratchSpace scratch;
  };
  /// A raster that has no path of its own, such as one variable of a store.
  struct Source {
    std::string name;
    std::function<std::shared_ptr<void>()> open;  ///< Gives a new GDAL dataset. Empty to open `name` as a path.
    std::string crs;                              ///< If the dataset has none.
    std::vector<std::string> band_names;          ///< In place of the dataset's.
  };

  Raster(std::string path, const Options& options) : Raster(Source{std::move(path)}, options) {}
  Raster(Source source, const Options& options);

  /// The file itself, or each image in a container such as netCDF.
  static std::vector<Raster> open_all(const std::string& path, const Options& options);
  /// The grid of the first of those.
  static GeoGrid grid_of(const std::string& path) { return open_all(path, {}).front().grid(); }
  static bool can_open(const std::string& path);
  /// Whether there is a file, or an array in its place.
  static bool exists(const std::string& path);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const GeoGrid& grid() const { return grid_; }
  /// The bands that hold data, so not a true alpha band.
  [[nodiscard]] const std::vector<BandInfo>& bands() const { return bands_; }
  /// As `read` gives their values.
  [[nodiscard]] std::vector<BandUnit> units() const;
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  /// The size of the blocks that the file is stored in.
  [[nodiscard]] const Window& block() const { return block_; }
  /// See PixelSource::has_wide_strips.
  [[nodiscard]] bool has_wide_strips() const;
  /// What each thread holds while it has it open, and that thread's share of the cache of all files.
  [[nodiscard]] std::int64_t open_bytes() const { return open_bytes_; }
  [[nodiscard]] std::int64_t cache_bytes() const { return cache_bytes_; }
  /// The classes that the first band names or colours.
  [[nodiscard]] Legend legend() const;

  /// The same file with one of its `bands`.
  [[nodiscard]] Raster only(int band) const;

  /// The window may reach beyond the raster. A failed read throws.
  [[nodiscard]] Patch read(const Window& window) const;
  /// The mask over a window within the raster, thinned to so many columns and rows. Uses overviews.
  [[nodiscard]] std::vector<std::uint8_t> coarse_mask(const Window& window, int columns, int rows) const;
  /// The first band's values as they are stored, thinned to at most so many columns and rows. Uses overviews.
  [[nodiscard]] std::vector<float> thinned(int most_columns, int most_rows) const;
  /// Writes a window within the raster as a GeoTIFF, with its values and tags unchanged.
  void copy_window(const Window& window, const std::string& path) const;
  /// False only if the file's structure shows, with no pixel read, that the window holds no data.
  [[nodiscard]] bool may_hold_data(const Window& window) const;
  /// Closes the file, and frees what GDAL has cached of it, until the next read. Reads under way finish first.
  void close() const;

 private:
  /// A dataset that the calling thread has opened, and that is the caller's alone while the pointer lives.
  [[nodiscard]] std::shared_ptr<std::shared_ptr<void>> borrow() const;
  [[nodiscard]] std::shared_ptr<void> open() const;
  /// Returns the bands whose sources hold signed bytes.
  std::vector<int> study_sources(const gdal::VrtLayout& vrt);
  void choose_bands(void* dataset, const std::vector<int>& signed_sources);
  /// These two take a window within the raster.
  [[nodiscard]] Patch decode(const Window& window) const;
  [[nodiscard]] Patch read_inside(void* dataset, const Window& window) const;

  std::string path_;
  std::function<std::shared_ptr<void>()> opener_;
  Options options_;
  GeoGrid grid_;
  Window block_;
  std::shared_ptr<gdal::Storage> storage_;
  std::shared_ptr<DecodedBlocks> decoded_;  ///< Null if there is no scratch space.
  std::int64_t open_bytes_ = 0;
  std::int64_t cache_bytes_ = 0;
  std::vector<BandInfo> bands_;
  std::vector<int> masked_bands_;  ///< Those whose GDAL mask says more than a comparison with nodata can.
  int alpha_band_ = 0;
  std::vector<std::string> warnings_;
  struct Handles;
  std::shared_ptr<Handles> handles_;
};

}  // namespace potters
