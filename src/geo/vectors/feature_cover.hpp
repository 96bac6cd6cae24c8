#pragma once

#include <functional>
#include <vector>

#include "geo/vectors/piece_store.hpp"

namespace potters {

/// The pieces of one feature, and the pixels of the window that they may cover.
struct PieceRun {
  std::span<const Piece> pieces;
  Window part;
};

/// Parts pieces into those of each feature, which must lie together. The runs refer to `pieces`.
std::vector<PieceRun> runs_of(std::span<const Piece> pieces, const Window& window);

/// Some of the pixels of one feature.
struct FeatureCover {
  Mark mark;
  std::vector<int> places;  ///< In the window, row by row.
  /// Whether it has no centre here, and these are the pixels under points inside it. They stand in for it if it has
  /// no centre anywhere.
  bool stands_in = false;
};

/// Calls `visit` with the pixels of a window whose centres each feature covers, whether or not others do. A feature
/// of many parts may come more than once. The memory does not grow with the features, and the time in line with
/// them.
void for_each_cover(const PieceStore& pieces, const Window& window,
                    const std::function<void(const FeatureCover&)>& visit);

}  // namespace potters
