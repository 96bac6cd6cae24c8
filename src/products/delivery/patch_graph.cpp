#include "products/delivery/patch_graph.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <queue>
#include <tuple>
#include <utility>

namespace potters {
namespace {

/// SplitMix64's finaliser, which is one to one, so that no two pixels tie.
std::uint64_t scrambled(int x, int y) {
  std::uint64_t bits = std::uint64_t{static_cast<std::uint32_t>(y)} << 32 | static_cast<std::uint32_t>(x);
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return bits ^ bits >> 31;
}

template <typename Visit>
void for_each_side(int x, int y, Visit&& visit) {
  for (const auto& [i, j] : {std::pair(x - 1, y), {x + 1, y}, {x, y - 1}, {x, y + 1}}) visit(i, j);
}

}  // namespace

PatchGraph::PatchGraph(const Window& window, const std::vector<int>& mapped, int classes, int least)
    : least_(least), patch_of_(mapped.size(), kNoData) {
  assert(std::ssize(mapped) == window.area());
  find_patches(window, mapped);
  find_sides(window, classes);
}

void PatchGraph::find_patches(const Window& window, const std::vector<int>& mapped) {
  std::vector<std::pair<int, int>> pending;
  for_each_pixel(window, [&](int column, int row) {
    const std::int64_t seed = window.index(column, row);
    if (mapped[seed] == kNoData || patch_of_[seed] != kNoData) return;
    const int patch = patch_of_[seed] = sets_.add();
    Node& node = nodes_.emplace_back(Node{.mapped = mapped[seed], .turn = scrambled(column, row)});
    for (pending = {{column, row}}; !pending.empty(); ++node.pixels) {
      const auto [x, y] = pending.back();
      pending.pop_back();
      node.turn = std::min(node.turn, scrambled(x, y));
      for_each_side(x, y, [&](int i, int j) {
        if (!window.contains(i, j)) {
          node.open = true;
        } else if (const std::int64_t p = window.index(i, j); mapped[p] == node.mapped && patch_of_[p] == kNoData) {
          patch_of_[p] = patch;
          pending.emplace_back(i, j);
        }
      });
    }
  });
}

void PatchGraph::find_sides(const Window& window, int classes) {
  for_each_pixel(window, [&](int x, int y) {
    if (!is_small(window.index(x, y))) return;
    const int patch = patch_of_[window.index(x, y)];
    nodes_[patch].votes.resize(classes);
    for_each_side(x, y, [&](int i, int j) {
      const int other = window.contains(i, j) ? patch_of_[window.index(i, j)] : kNoData;
      if (other != kNoData && other != patch) nodes_[patch].sides.push_back(other);
    });
  });
}

bool PatchGraph::is_small(std::int64_t pixel) const {
  return patch_of_[pixel] != kNoData && nodes_[patch_of_[pixel]].pixels < least_;
}

void PatchGraph::add_probabilities(std::int64_t pixel, std::span<const float> probabilities) {
  constexpr float kSteps = 10'000;
  std::vector<int>& votes = nodes_[patch_of_[pixel]].votes;
  assert(votes.size() == probabilities.size());
  for (std::size_t k = 0; k < votes.size(); ++k)
    votes[k] += static_cast<int>(std::lrint(probabilities[k] * kSteps));
}

void PatchGraph::rule_out(std::int64_t pixel, int k) {
  std::vector<int>& classes = nodes_[patch_of_[pixel]].ruled_out;
  if (std::ranges::count(classes, k) == 0) classes.push_back(k);
}

/// Of equally probable classes, that with the longest border.
int PatchGraph::likeliest_neighbour(const Node& node) {
  std::vector<int> borders(node.votes.size());
  for (const int side : node.sides) ++borders[nodes_[side].mapped];
  for (const int k : node.ruled_out) borders[k] = 0;
  const auto claim = [&](int k) { return std::tuple(borders[k] > 0, node.votes[k], borders[k]); };
  int best = 0;
  for (int k = 1; k < count(borders); ++k) best = claim(k) > claim(best) ? k : best;
  return borders[best] > 0 ? best : node.mapped;
}

int PatchGraph::join(int first, int second) {
  if (first == second) return first;
  if (nodes_[first].pixels < nodes_[second].pixels) std::swap(first, second);
  sets_.join(first, second);
  Node& kept = nodes_[first];
  const Node other = std::exchange(nodes_[second], {});
  assert(kept.mapped == other.mapped);
  kept.pixels += other.pixels;
  kept.turn = std::min(kept.turn, other.turn);
  kept.open |= other.open;
  if (kept.pixels < least_) {
    kept.sides.insert(kept.sides.end(), other.sides.begin(), other.sides.end());
    std::ranges::transform(kept.votes, other.votes, kept.votes.begin(), std::plus{});
    kept.ruled_out.insert(kept.ruled_out.end(), other.ruled_out.begin(), other.ruled_out.end());
  }
  return first;
}

void PatchGraph::merge() {
  using Turn = std::tuple<int, std::uint64_t, int>;
  std::priority_queue<Turn, std::vector<Turn>, std::greater<>> queue;
  const auto enqueue = [&](int patch) {
    if (nodes_[patch].pixels < least_) queue.emplace(nodes_[patch].pixels, nodes_[patch].turn, patch);
  };
  for (int patch = 0; patch < count(nodes_); ++patch) enqueue(patch);

  while (!queue.empty()) {
    auto [pixels, turn, patch] = queue.top();
    queue.pop();
    Node& node = nodes_[patch];
    if (node.pixels != pixels) continue;  // It has been joined since.
    for (int& side : node.sides) side = sets_.find(side);
    std::erase(node.sides, patch);
    if (node.open) {
      // Its turn cannot have come before now. From now on it may have any class, and join any neighbour.
      node.mapped = kUndecided;
      for (const int side : node.sides) nodes_[side].open = true;
    } else if (!node.sides.empty()) {
      const int chosen = likeliest_neighbour(node);
      if (std::exchange(node.mapped, chosen) == chosen) continue;
      for (const int side : std::vector(node.sides)) {
        if (const int other = sets_.find(side); nodes_[other].mapped == chosen) patch = join(patch, other);
      }
      enqueue(patch);
    }
  }
}

int PatchGraph::class_at(std::int64_t pixel) {
  return patch_of_[pixel] == kNoData ? kNoData : nodes_[sets_.find(patch_of_[pixel])].mapped;
}

}  // namespace potters
