#pragma once

#include <cstdint>
#include <vector>

#include "base/grid/pixel_run.hpp"
#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// What a forest is shown of a pixel: its features, some of its bands as the features give them back, and its
/// texture, each as one byte.
struct Descriptor {
  Matrix band_loadings;  ///< Those bands × features.
  int textured = 0;      ///< The leading features that have a texture.
  Vector centre;         ///< An input's byte is (value - centre) × scale, held within ±127.
  Vector scale;

  [[nodiscard]] int inputs() const { return static_cast<int>(centre.size()); }
};

/// The inputs of some pixels, a band an input.
using ForestInputs = RunBuffer<std::int8_t>;

/// A decision tree, as the list of splits that grew it. Every pixel starts in leaf 0, and split n moves those of
/// its leaf whose input exceeds its threshold to leaf n + 1. So a set of pixels, one bit each, goes through it with
/// no branch and no gather.
struct Tree {
  static constexpr int kMostLeaves = 256;
  /// The votes of one leaf add up to about this.
  static constexpr int kVotes = 1000;
  static constexpr int kClassGroup = 16;

  struct Split {
    std::uint8_t leaf = 0;
    std::uint8_t input = 0;
    std::int8_t threshold = 0;
  };

  std::vector<Split> splits;
  std::vector<std::uint16_t> votes;  ///< Leaves × the forest's padded classes.

  template <typename Visit>
  void members(Visit& visit) {
    visit(splits, votes);
  }
};

struct Forest {
  /// Their votes must add up within 16 bits.
  static constexpr int kMostTrees = 64;

  [[nodiscard]] int padded_classes() const {
    return (classes + Tree::kClassGroup - 1) / Tree::kClassGroup * Tree::kClassGroup;
  }

  int classes = 0;
  std::vector<Tree> trees;
};

}  // namespace potters
