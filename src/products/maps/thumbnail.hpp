#pragma once

#include <mutex>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"
#include "base/pipeline/pipeline.hpp"

namespace potters {

/// Every n-th pixel of an image that passes by in windows, on any ranks and threads.
class Thumbnail {
 public:
  /// A window's pixels that are kept: row by row, and within a row band by band. One that is not valid is not a
  /// number.
  using Picked = std::vector<float>;

  Thumbnail(const Window& extent, int most_pixels, int bands = 1);

  [[nodiscard]] bool keeps_row(int y) const { return y % stride_ == 0; }
  /// Appends those of some whole rows of a window.
  void pick(const WindowView<const float>& rows, Picked& picked) const;
  /// A sink that leaves those of each window in `picked`. Both must outlive the pipeline.
  void add_sink(Pipeline& pipeline, const ImagePlanes& planes, Picked& picked) const;

  /// From any thread.
  void add(const Window& window, const Picked& picked);
  /// The small image of what all ranks have added, on one of them; empty on the others. It is valid where its first
  /// band is a number. Collective, and only once.
  [[nodiscard]] Patch gather(const Communicator& comm, int receiver);

 private:
  /// The part of the small image that lies in a window.
  [[nodiscard]] Window shrunk(const Window& window) const;

  int stride_;
  int bands_;
  Window small_;
  std::mutex mutex_;
  std::vector<float> entries_;  ///< For each window, its part's four numbers and then what was picked.
};

}  // namespace potters
