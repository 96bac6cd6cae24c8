#pragma once

#include <optional>

#include "geo/labels/labels.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "method/training/label_census.hpp"

namespace potters {

/// Samples of the land in the blocks that hold labels.
struct Surroundings {
  double labelled_pixels = 0;  ///< In those blocks, as is the next.
  double unlabelled_pixels = 0;
  std::vector<Window> unlabelled;
  /// Squares::kPixels for each square that holds labels; empty windows where it has none.
  std::vector<Window> squares;
};

/// What one pass over an external image and its labels finds. Each rank reads its share of the tiles, a few at a
/// time, and all end with the same values.
struct ExternalScan {
  struct Needs {
    bool moments = true;   ///< Exact ones, which cost the square of the bands for every pixel.
    bool samples = false;  ///< Of the labelled pixels and their surroundings,
    double share = 1;      ///< at this share of their usual size.
  };

  /// It lays the `labels` on the image. Without them, only the first two members are set. Collective.
  ExternalScan(const Context& context, const PixelSource& image, Labels* labels, const Needs& needs);

  /// Of all valid pixels; absent if not needed, or if there are gaps. The classes' moments then hold only counts.
  std::optional<Moments> moments;
  Matrix spectra;  ///< A sample of them, one a column.

  LabelStatistics classes;
  Surroundings surroundings;
};

}  // namespace potters
