#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/grid/patch.hpp"
#include "base/parallel/threads.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// Shows what lies on one grid on another, by nearest neighbour: spectra and codes stay as they were measured.
///
/// Each pixel's centre is transformed exactly. GDAL's warper interpolates the transformation by default, which
/// would make a value depend on the window it is read in, and so on the number of ranks.
class Resampler {
 public:
  /// Between the centres of the valid pixels around, for values that vary smoothly. A void stays as large.
  enum class Sampling { nearest, bilinear };
  using Reader = std::function<Patch(const Window&)>;

  /// `name` is the source's, for errors.
  Resampler(const GeoGrid& source, const GeoGrid& target, const std::string& name);

  /// The target's pixels in the source, if the two share a lattice and nothing need be resampled.
  [[nodiscard]] const std::optional<Window>& aligned() const { return aligned_; }
  /// The target's pixels that the source may cover.
  [[nodiscard]] const Window& footprint() const { return footprint_; }

  /// The source's pixels that a window of the target may show. Any threads may call it at once.
  [[nodiscard]] Window source_of(const Window& window) const;

  /// A window of the target, through a reader of the source's `bands`. Any threads may call it at once.
  [[nodiscard]] Patch read(const Window& window, int bands, const Reader& reader,
                           Sampling sampling = Sampling::nearest) const;

 private:
  Window source_extent_;
  std::optional<Window> aligned_;
  Window footprint_;
  std::unique_ptr<Pool<PixelTransform>> transforms_;
};

}  // namespace potters
