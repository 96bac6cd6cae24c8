#pragma once

#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

#include "base/parallel/communicator.hpp"
#include "base/parallel/log.hpp"
#include "geo/rasters/raster.hpp"
#include "geo/rasters/resampler.hpp"
#include "geo/vectors/rasteriser.hpp"

namespace potters {

inline constexpr int kUnlabelled = std::numeric_limits<int>::min();

/// One file of labels, be it a raster, polygons or points, on an image's grid. Any threads may read them at once.
class LabelFile {
 public:
  /// `known` is the user's legend.
  LabelFile(std::string path, const LabelInput& input, Legend known, const GeoGrid& grid);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] bool is_raster() const { return raster_.has_value(); }
  /// Classes that the file is known to hold, whether or not they touch the image.
  [[nodiscard]] const std::vector<int>& declared_codes() const { return declared_codes_; }
  /// The legend file's classes, and those that the labels' own file describes.
  [[nodiscard]] const Legend& legend() const { return legend_; }

  /// A code, or kUnlabelled, for each pixel. The window may reach beyond the grid. A pass over the whole
  /// image gives which pixels are `valid`, so that `report` can tell of the features that cover none.
  [[nodiscard]] std::vector<int> read(const Window& window, std::span<const std::uint8_t> valid = {}) const;
  [[nodiscard]] bool may_cover(const Window& window) const;

  /// The error for labels that turn out to cover no valid pixel.
  [[nodiscard]] std::string explain_absence(const std::string& image_name) const;
  /// Collective. Logs what opening the file, and every read so far, had to assume, repair or skip.
  void report(const Communicator& comm, Log& log) const;

 private:
  void open_raster(const LabelInput& input);
  void open_vector(const VectorLayer& layer, const LabelInput& input);
  void add_to_legend(const Legend& classes);
  [[nodiscard]] std::vector<int> to_codes(const Patch& patch) const;
  [[nodiscard]] std::vector<int> read_vector(const Window& window, std::span<const std::uint8_t> valid) const;
  void report_unused(const Communicator& comm, Log& log) const;

  std::string path_;
  GeoGrid grid_;
  GeoGrid own_extent_;
  Legend legend_;
  std::vector<int> declared_codes_;
  int unlabelled_code_ = kUnlabelled;
  bool assumes_zero_unlabelled_ = false;
  std::vector<std::string> warnings_;

  std::optional<Raster> raster_;
  std::optional<Resampler> resampler_;

  std::optional<Rasteriser> rasteriser_;
  std::vector<int> feature_codes_;
  std::vector<std::int64_t> feature_ids_;

  mutable std::mutex mutex_;
  mutable std::set<std::int64_t> overlapping_;
  mutable bool met_zero_ = false;
  /// For each feature, whether it has been found on a valid pixel, or is otherwise accounted for.
  mutable std::vector<std::uint8_t> accounted_;
  mutable bool accounts_ = false;
};

}  // namespace potters
