#pragma once

#include "geo/pixel_source.hpp"
#include "labels/labels.hpp"
#include "training/label_census.hpp"

namespace potters {

/// What one pass over the external image and its labels finds. Each rank reads its share of the tiles, a few at a
/// time, and all end with the same values.
struct ExternalScan {
  /// Collective. Without `labels`, only the first two members are set. `samples` says whether to draw the samples
  /// of labelled pixels that the robust preset needs.
  ExternalScan(const Communicator& comm, const PixelSource& image, const Labels* labels, bool samples,
               int tile_size, std::uint64_t seed);

  Moments moments;  ///< Of all valid pixels.
  Matrix spectra;   ///< A sample of them, one a column.

  LabelStatistics classes;
  std::vector<Window> labelled_blocks;
  Patch labelled_sample;  ///< Those blocks' bands, and then one of class indices, which are -1 where there is none.
};

}  // namespace potters
