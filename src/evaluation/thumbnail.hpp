#pragma once

#include <mutex>
#include <vector>

#include "grid/patch.hpp"
#include "parallel/communicator.hpp"

namespace potters {

/// Every n-th pixel of an image that passes by in patches, on any ranks and threads.
class Thumbnail {
 public:
  Thumbnail(const Window& extent, int most_pixels);

  /// Whether any pixel of the window is one that is kept.
  [[nodiscard]] bool samples(const Window& window) const;
  /// Takes so many of a patch's bands, from `first` on; always the same number.
  void add(const Patch& patch, int bands, int first = 0);
  /// The small image on the root, and nothing elsewhere. Collective.
  [[nodiscard]] Patch gather(const Communicator& comm, int bands) const;

 private:
  int stride_;
  Window small_;
  std::mutex mutex_;
  std::vector<float> entries_;  ///< For each valid pixel, its place in the small image and then its bands.
};

}  // namespace potters
