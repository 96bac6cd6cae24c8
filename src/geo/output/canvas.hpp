#pragma once

#include <optional>

#include "base/core/buffer.hpp"
#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/output/raster_layer.hpp"

namespace potters {

/// The edge of a block of the files, in pixels.
inline constexpr int kBlockEdge = 256;

/// A window of a layer, or of one of its overviews, as the file holds it: in its type, pixel by pixel.
class Canvas {
 public:
  /// All nodata.
  Canvas(const RasterLayer& layer, const Window& window);
  /// From what `compressed` gave.
  Canvas(const RasterLayer& layer, const Window& window, std::span<const std::byte> compressed);

  [[nodiscard]] const Window& window() const { return window_; }

  [[nodiscard]] int bands() const { return static_cast<int>(layer_.bands.size()); }

  /// What is not a number is nodata in its band alone. Threads may paint different windows at once.
  void paint(const WindowView<const float>& pixels);
  /// Becomes the overview of a canvas with pixels 2^`halvings` times as fine, where the two overlap. Overviews that
  /// sample keep the classes' shares, agree between the layers, and cost least.
  void sample(const Canvas& finer, int halvings);
  /// Fills its nodata from a canvas of the same window.
  void fill_from(const Canvas& other);

  /// Likewise from those of all ranks, of which one at most has data in any pixel. Collective.
  void fill_from_ranks(const Communicator& comm);

  [[nodiscard]] std::span<const std::byte> bytes() const { return pixels_; }
  /// Whether it is all nodata.
  [[nodiscard]] bool is_blank() const;
  [[nodiscard]] Buffer<std::byte> compressed() const;

 private:
  const RasterLayer& layer_;
  Window window_;
  Buffer<std::byte> pixels_;
};

}  // namespace potters
