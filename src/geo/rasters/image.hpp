#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/parallel/communicator.hpp"
#include "geo/bands/band_matching.hpp"
#include "geo/rasters/area.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "geo/rasters/stack.hpp"

namespace potters {

/// The user's rasters as one image on one grid: stacked as bands, or side by side as the tiles of a mosaic.
class Image : public PixelSource {
 public:
  /// Given `wanted`, it has those bands in that order. Unless `input.complete_pixels`, a pixel with any band is
  /// valid, and the others are gaps. A `given` grid takes the place of the input's own.
  Image(const ImageInput& input, const ScratchSpace& scratch, const WantedBands& wanted = {},
        const GeoGrid* given = nullptr);

  [[nodiscard]] const GeoGrid& grid() const { return area_->grid(); }
  /// Empty where the file names none.
  [[nodiscard]] const std::vector<std::string>& band_names() const { return band_names_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// The names of the files, without folder or extension, if each band has its own.
  [[nodiscard]] std::vector<std::string> band_files() const;
  /// Whether the files declare that value as nodata.
  [[nodiscard]] bool has_nodata(double value) const;
  /// A warning for the tiles of a mosaic that seem to be in other units than the rest; empty if none does.
  /// Collective.
  [[nodiscard]] std::string compare_tiles(const Communicator& comm) const;

  /// Whether every `step`-th pixel is valid, as far as a quick look at the files' masks shows. The window counts in
  /// steps, and so does the result, which has no bands.
  [[nodiscard]] Patch coarse_mask(const Window& window, int step) const;

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] Window extent() const override { return grid().extent(); }
  [[nodiscard]] int bands() const override { return static_cast<int>(band_names_.size()); }
  /// Where tiles overlap, a pixel comes whole from the first that has most of its bands.
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] bool may_hold_data(const Window& window) const override;
  [[nodiscard]] std::string explain_emptiness() const override;
  [[nodiscard]] Window block() const override { return tiles_.front().rasters().front().block(); }
  [[nodiscard]] double as_stored(double value) const override;
  [[nodiscard]] std::vector<BandUnit> units() const override { return tiles_.front().units(); }
  [[nodiscard]] bool has_wide_strips() const override;
  [[nodiscard]] bool in_memory() const override;
  [[nodiscard]] std::int64_t reader_bytes() const override;
  void close() const override;

 private:
  void place_tile(Stack& tile, const WantedBands& wanted, std::vector<std::string>& warnings);
  [[nodiscard]] std::int64_t most_open(const Stack& tile) const;
  /// Closes the tiles that were used longest ago, so that thousands are never open.
  const Stack& use(const Stack& tile) const;

  bool complete_pixels_;
  std::vector<Stack> tiles_;
  std::optional<Area> area_;
  std::vector<std::string> band_names_;
  std::vector<std::string> warnings_;
  mutable std::mutex mutex_;
  mutable std::deque<const Stack*> open_;
};

}  // namespace potters
