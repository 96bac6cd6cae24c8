#pragma once

#include <mutex>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/parallel/communicator.hpp"

namespace potters {

/// Every n-th pixel of an image that passes by in patches, on any ranks and threads.
class Thumbnail {
 public:
  Thumbnail(const Window& extent, int most_pixels);

  /// The pixels of a window that are kept.
  [[nodiscard]] std::vector<int> places(const Window& window) const;
  /// Takes those pixels, as one row; always with the same bands.
  void add(const Window& window, const Patch& kept);
  /// That row, of a whole patch's first `bands`.
  [[nodiscard]] Patch pick(const Patch& patch, int bands) const;
  /// Takes that.
  void add(const Patch& patch, int bands);
  /// What all ranks have taken, on one of them. Collective.
  [[nodiscard]] std::vector<float> gather(const Communicator& comm, int receiver) const {
    return comm.gather_on(receiver, entries_);
  }
  /// That as the small image.
  [[nodiscard]] Patch image_of(const std::vector<float>& entries, int bands) const;

 private:
  int stride_;
  Window small_;
  std::mutex mutex_;
  std::vector<float> entries_;  ///< For each valid pixel, its place in the small image and then its bands.
};

}  // namespace potters
