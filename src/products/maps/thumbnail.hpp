#pragma once

#include <mutex>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/pipeline/pipeline.hpp"
#include "geo/output/picture.hpp"

namespace potters {

/// What one rank has drawn of a picture: the pixels of some parts of it, as one row.
struct DrawnParts {
  int picture = 0;  ///< Which of several.
  std::vector<Window> parts;
  Picture row;

  template <typename Visit>
  void members(Visit& visit) {
    visit(picture, parts, row.width, row.palette, row.planes);
  }
};

/// Every n-th pixel of an image that passes by in windows, on any ranks and threads.
class Thumbnail {
 public:
  /// A window's pixels that are kept: row by row, and within a row band by band. One that is not valid is not a
  /// number.
  using Picked = std::vector<float>;

  Thumbnail(const Window& extent, int most_pixels, int bands = 1);

  [[nodiscard]] int stride() const { return stride_; }
  [[nodiscard]] bool keeps_row(int y) const { return y % stride_ == 0; }
  /// Appends those of some whole rows of a window.
  void pick(const WindowView<const float>& rows, Picked& picked) const;
  /// A sink that leaves those of each window in `picked`. Both must outlive the pipeline.
  void add_sink(Pipeline& pipeline, const ImagePlanes& planes, Picked& picked) const;

  /// From any thread.
  void add(const Window& window, const Picked& picked);

  /// The values that are picked of a window.
  [[nodiscard]] std::int64_t size_of(const Window& window) const { return shrunk(window).area() * bands_; }
  /// Of the whole small image.
  [[nodiscard]] const Window& extent() const { return small_; }
  /// What this rank has added: the parts of the small image, and all their pixels as one row, part by part. A pixel
  /// is valid where its first band is a number.
  [[nodiscard]] const std::vector<Window>& parts() const { return parts_; }
  [[nodiscard]] Patch row() const;
  /// The picture of what the ranks have drawn of their rows. It is transparent elsewhere.
  [[nodiscard]] Picture join(const std::vector<DrawnParts>& drawn) const;

 private:
  /// The part of the small image that lies in a window.
  [[nodiscard]] Window shrunk(const Window& window) const;

  int stride_;
  int bands_;
  Window small_;
  std::mutex mutex_;
  std::vector<Window> parts_;
  std::vector<Picked> picked_;  ///< Of each of those.
};

}  // namespace potters
