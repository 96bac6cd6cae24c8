#pragma once

#include <optional>
#include <string>
#include <vector>

#include "geo/rasters/laid_image.hpp"
#include "geo/rasters/placed_raster.hpp"
#include "geo/vectors/rasteriser.hpp"

namespace potters {

/// The land on which a rule holds, as the valid pixels of an image's grid.
class RuleLand : public PixelSource {
 public:
  /// Adds to `warnings` what it has had to assume.
  RuleLand(RuleInput rule, GeoGrid grid, const ScratchSpace& scratch, std::vector<std::string>& warnings);

  /// Reads it once, as far as it touches the land, which is all that the result has. Collective.
  [[nodiscard]] std::unique_ptr<LaidImage> lay(const Land& land);
  /// What its shapes then take.
  [[nodiscard]] std::int64_t held_bytes() const { return shapes_ ? shapes_->pieces().held_bytes() : 0; }

  [[nodiscard]] std::string name() const override { return rule_.path; }
  [[nodiscard]] Window extent() const override { return grid_.extent(); }
  [[nodiscard]] int bands() const override { return 1; }
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] bool may_hold_data(const Window& window) const override {
    return raster_ ? raster_->may_hold_data(window) : shapes_->pieces().has_any_in(window);
  }
  [[nodiscard]] Window block() const override {
    return raster_ ? raster_->block() : Window{0, 0, Execution().tile_size, Execution().tile_size};
  }
  [[nodiscard]] bool has_wide_strips() const override { return raster_ && raster_->has_wide_strips(); }
  [[nodiscard]] std::int64_t reader_bytes() const override { return raster_ ? raster_->reader_bytes() : 0; }
  void close() const override {
    if (raster_) raster_->close();
  }

 private:
  RuleInput rule_;
  GeoGrid grid_;
  std::optional<PlacedRaster> raster_;  ///< Either this or the next is there.
  std::optional<VectorLayer> layer_;
  std::optional<Rasteriser> shapes_;
};

/// From and to "CLASS=FILE" or "CLASS=FILE:LOW..HIGH". The first throws, naming the option, if it is neither.
RuleInput parse_rule(const std::string& option, const std::string& text);
std::string rule_text(const RuleInput& rule);

}  // namespace potters
