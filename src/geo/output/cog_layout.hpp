#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/grid/window.hpp"

namespace potters {

/// Where everything lies in a cloud-optimised GeoTIFF whose blocks are compressed already.
///
/// GDAL's own driver compresses as it copies, on one rank, and cannot take finished blocks. The layout is that of
/// its documentation: all directories first, then the blocks of the coarsest overview, row by row, and so on to the
/// finest. Each block follows its size and is followed by its last four bytes again.
struct CogLayout {
  static constexpr int kFrameBytes = 4;

  /// `model` is a little-endian classic TIFF with the file's tags, of any size. `sizes` has each level's blocks.
  CogLayout(std::span<const std::byte> model, const Window& extent,
            const std::vector<std::vector<std::int64_t>>& sizes);

  /// The columns and rows of blocks of each level, until one block holds all.
  static std::vector<Window> levels(const Window& extent);

  std::vector<std::byte> header;
  std::vector<std::vector<std::int64_t>> places;  ///< Like `sizes`.
};

}  // namespace potters
