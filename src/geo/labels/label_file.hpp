#pragma once

#include <atomic>
#include <limits>
#include <memory>
#include <optional>

#include "base/parallel/communicator.hpp"
#include "base/parallel/log.hpp"
#include "geo/labels/burnt_labels.hpp"
#include "geo/rasters/laid_image.hpp"
#include "geo/rasters/placed_raster.hpp"

namespace potters {

inline constexpr int kUnlabelled = std::numeric_limits<int>::min();

/// One file of labels, be it a raster, polygons or points, on an image's grid. Any threads may read them at once.
class LabelFile {
 public:
  /// `known` has the ways to read the user's legend, of which the one that fits the file is taken.
  LabelFile(std::string path, const LabelInput& input, const std::vector<Legend>& known, const GeoGrid& grid,
            const ScratchSpace& scratch);

  /// Reads it once, as far as it touches the land. Collective; it comes before `read`.
  void lay(const Land& land);
  /// What it then holds in memory; until then, a guess.
  [[nodiscard]] std::int64_t held_bytes() const;

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] bool is_raster() const { return raster_.has_value(); }
  /// Throws for a raster.
  [[nodiscard]] const BurntLabels& features() const { return features_.value(); }
  /// That of a raster.
  [[nodiscard]] const GeoGrid& own_grid() const { return own_extent_; }
  /// Classes that the file is known to hold, whether or not they touch the image.
  [[nodiscard]] const std::vector<int>& declared_codes() const { return declared_codes_; }
  /// The legend file's classes, and those that the labels' own file describes.
  [[nodiscard]] const Legend& legend() const { return legend_; }

  /// A code, or kUnlabelled, for each pixel. The window lies within the margin of this rank's land. A pass over the
  /// whole image gives which pixels are `valid`, so that `report` can tell of the features that cover none.
  [[nodiscard]] std::vector<int> read(const Window& window, std::span<const std::uint8_t> valid = {}) const;
  /// Reads how it was drawn, if it is a sample.
  SampleKind read_record(const LabelInput& input);
  /// See BurntLabels::read_draws.
  void read_draws(const Window& window, std::span<Draw> draws) const {
    if (features_) features_->read_draws(window, draws);
  }

  /// Until it is laid, this goes by its bounds.
  [[nodiscard]] bool may_cover(const Window& window) const;

  /// The error for labels that turn out to cover no valid pixel.
  [[nodiscard]] std::string explain_absence(const std::string& image_name) const;
  /// Collective. Logs what opening the file, and every read so far, had to assume, repair or skip.
  void report(const Communicator& comm, Log& log) const;

 private:
  void open_raster(const LabelInput& input, const std::vector<Legend>& known, const ScratchSpace& scratch);
  void open_vector(VectorLayer layer, const LabelInput& input, const std::vector<Legend>& known);
  /// Some of a raster's codes on the image, from a few small windows.
  [[nodiscard]] std::vector<int> probe_codes() const;
  /// Takes the legend that has most of the file's codes, and warns if that is few.
  void choose_legend(const std::vector<Legend>& known, const std::vector<int>& codes,
                     const std::string& legend_path);
  void add_to_legend(const Legend& classes);
  [[nodiscard]] std::vector<int> to_codes(const Patch& patch) const;

  std::string path_;
  GeoGrid grid_;
  GeoGrid own_extent_;
  Legend legend_;
  std::vector<int> declared_codes_;
  int unlabelled_code_ = kUnlabelled;
  bool assumes_zero_unlabelled_ = false;
  std::vector<std::string> warnings_;

  std::optional<PlacedRaster> raster_;  ///< Either this or the next is there.
  std::optional<BurntLabels> features_;
  std::unique_ptr<LaidImage> laid_;
  mutable std::atomic<bool> met_zero_ = false;
};

}  // namespace potters
