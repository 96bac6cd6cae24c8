#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "geo/labels/labels.hpp"
#include "geo/rasters/image.hpp"
#include "geo/rasters/probability_image.hpp"

namespace potters {

/// One map of a series, on the series' grid: a run's folder, a raster of probabilities, or a plain map of classes.
/// All but the getters is collective.
class YearlyMap {
 public:
  /// The raster that has its grid.
  static std::string raster_of(const std::string& path);

  /// `input` has its path, and how to read a raster's codes.
  YearlyMap(Context& context, LabelInput input, GeoGrid grid);

  [[nodiscard]] const std::string& path() const { return input_.path; }
  /// Whether it does not say how sure it is.
  [[nodiscard]] bool is_plain() const { return !has_probabilities_ && sources_.size() < 2; }
  [[nodiscard]] bool may_hold_data(const Window& window) const;
  /// What a thread holds while it is laid, and what it holds from then on.
  [[nodiscard]] std::int64_t reader_bytes() const;
  [[nodiscard]] std::int64_t held_bytes() const;

  /// Its classes, in the order of the bands of `add_probabilities`. A plain map is read to find them.
  const Legend& find_classes(const Land& land, Log& log);

  /// Reads it once, and keeps it by tile until `forget`.
  void lay(const Land& land);
  /// The same for its rules alone.
  void lay_rules(const Land& land);
  void forget();
  void forget_rules() { laid_rules_.reset(); }
  /// For a pipeline whose windows are tiles of that land. They sum to about 1.
  [[nodiscard]] ImagePlanes add_probabilities(Pipeline& pipeline) const;

  /// Likewise 0 for a class that its run's rules have ruled out. Absent if that had none.
  [[nodiscard]] ImagePlanes add_allowed(Pipeline& pipeline) const {
    return laid_rules_ ? laid_rules_->add_source(pipeline) : ImagePlanes();
  }

 private:
  void open_run(const fs::path& folder);
  void open_probabilities(Log& log);

  LabelInput input_;
  GeoGrid grid_;
  ScratchSpace scratch_;
  Legend classes_;
  std::optional<Labels> codes_;   ///< Of a plain raster.
  std::unique_ptr<Image> image_;  ///< Of a raster of probabilities.
  bool has_probabilities_ = false;
  /// The probabilities; or a run's classes, and then its confidence and its second classes as far as it has them.
  std::vector<std::unique_ptr<PixelSource>> sources_;
  std::vector<std::unique_ptr<LaidImage>> laid_;
  std::optional<PlacedRaster> rules_;
  std::unique_ptr<LaidImage> laid_rules_;
};

}  // namespace potters
