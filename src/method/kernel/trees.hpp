#pragma once

#include <span>
#include <vector>

#include "base/grid/pixel_run.hpp"
#include "method/records/forest.hpp"

namespace potters {

/// Some trees of a forest, as the kernel's tables.
class VoteTables {
 public:
  /// The trees take this many pixels at once, one bit each. Fewer cost as much.
  static constexpr int kBatch = 512;
  /// The 64-bit words in a set of a batch's pixels.
  static constexpr std::ptrdiff_t kSetWords = kBatch / 64;
  /// The votes for so many classes are added at once.
  static constexpr int kClassGroup = 8;
  /// The sets of pixels in an input's ladder; see trees.cpp.
  static constexpr int kHighRungs = 18;
  static constexpr int kRungs = kHighRungs + 16;

  /// A split as the places of four sets: two among the ladders, and two among the leaves. They count in 64-bit
  /// words, by which an address can scale. One load fetches all four, and loads are what limits the trees.
  struct Split {
    std::uint64_t high_rung : 20;
    std::uint64_t low_rung : 20;
    std::uint64_t leaf : 12;
    std::uint64_t new_leaf : 12;
  };
  /// A tree's splits come in groups of this many, of which none depends on another.
  static constexpr int kSplitGroup = 4;
  /// The leaf that the splits which fill up a group work on.
  static constexpr int kSpareLeaf = Tree::kMostLeaves;

  /// `classes` has the class that each of the forest's stands for, or -1 for none. Several may share one. If it is
  /// empty, each stands for itself.
  VoteTables(const Forest& forest, std::span<const Tree> trees, std::span<const int> classes = {});
  explicit VoteTables(const Forest& forest) : VoteTables(forest, forest.trees) {}

  /// Those that get votes, ascending.
  [[nodiscard]] const std::vector<int>& classes() const { return classes_; }
  [[nodiscard]] int trees() const { return static_cast<int>(splits_.size()); }
  [[nodiscard]] std::span<const Split> splits_of(std::ptrdiff_t tree) const { return splits_[tree]; }
  [[nodiscard]] int leaves_of(std::ptrdiff_t tree) const { return leaves_[tree]; }
  /// Tree::kMostLeaves × kClassGroup. The next tree's follow.
  [[nodiscard]] const std::uint16_t* votes_of(int tree, int group) const { return &votes_[place_of(tree, group)]; }

 private:
  [[nodiscard]] std::size_t place_of(int tree, int group) const {
    return (group * splits_.size() + tree) * Tree::kMostLeaves * kClassGroup;
  }

  std::vector<int> classes_;
  std::vector<std::vector<Split>> splits_;
  std::vector<int> leaves_;
  std::vector<std::uint16_t> votes_;
};

/// For each of the tables' classes, its share of the trees' votes. Both runs are padded.
void count_votes(const VoteTables& forest, PixelRun<const std::int8_t> inputs, RunBuffer<std::uint8_t>& scratch,
                 FloatRun shares);

}  // namespace potters
