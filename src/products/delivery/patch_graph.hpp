#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/core/disjoint_sets.hpp"
#include "base/grid/window.hpp"

namespace potters {

/// The patches in one window of a map, and the merging of those below a least size. A patch is pixels of one class
/// that are joined by their sides.
///
/// The rule is one for the whole map: the smallest patch takes that class of its neighbours to which its own pixels
/// give most probability, and so on until none is small but those that rules keep from every such class.
/// A window cannot follow it for patches that reach out of
/// it. So it keeps track of what those could affect, and what it does decide is what the whole map would.
class PatchGraph {
 public:
  static constexpr int kNoData = -1;
  static constexpr int kUndecided = -2;

  /// `mapped` has each pixel's class from 0, or kNoData.
  PatchGraph(const Window& window, const std::vector<int>& mapped, int classes, int least);

  /// Whether a pixel's probabilities are needed, before `merge`.
  [[nodiscard]] bool is_small(std::int64_t pixel) const;
  void add_probabilities(std::int64_t pixel, std::span<const float> probabilities);

  /// Likewise keeps its patch from taking a class.
  void rule_out(std::int64_t pixel, int k);
  void merge();

  /// After that, a pixel's class, kNoData or kUndecided.
  [[nodiscard]] int class_at(std::int64_t pixel);

 private:
  struct Node {
    int mapped = 0;
    int pixels = 0;          ///< In the window.
    std::uint64_t turn = 0;  ///< Orders patches of one size; a hash, so that no chain of them runs across the map.
    bool open = false;       ///< Whether it may have more pixels than those.
    std::vector<int> sides;  ///< While it is small: the patch beyond each side of its pixels.
    std::vector<int> votes;  ///< Likewise each class's summed probability, in whole steps, which add in any order.
    std::vector<int> ruled_out;  ///< And the classes that any of its pixels cannot have.
  };

  void find_patches(const Window& window, const std::vector<int>& mapped);
  void find_sides(const Window& window, int classes);
  /// Its own class, if it may take none of theirs.
  [[nodiscard]] int likeliest_neighbour(const Node& node);
  /// Returns the joined patch.
  int join(int first, int second);

  int least_;
  std::vector<int> patch_of_;
  std::vector<Node> nodes_;
  DisjointSets sets_;
};

}  // namespace potters
