#include "products/delivery/tile_outlines.hpp"

#include <array>

#include "base/core/numbers.hpp"

namespace potters {
namespace {

/// The top, right, bottom and left side of a pixel: which way each runs, and where it starts.
constexpr std::array<Corner, 4> kHeadings{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
constexpr std::array<Corner, 4> kStarts{{{0, 0}, {1, 0}, {1, 1}, {0, 1}}};

struct Edge {
  int x = 0;
  int y = 0;
  int side = 0;

  [[nodiscard]] Edge moved(int heading) const {
    return {x + kHeadings[heading % 4].x, y + kHeadings[heading % 4].y, side};
  }
  [[nodiscard]] Edge turned(int quarters) const { return {x, y, (side + quarters) % 4}; }
  /// The same side of the pixel across it.
  [[nodiscard]] Edge outside() const { return moved(side + 3); }
};

class TileTracer {
 public:
  TileTracer(const Window& extent, const Window& tile, std::span<const int> classes)
      : extent_(extent),
        tile_(tile),
        around_(tile.grown(1)),
        classes_(classes),
        fragment_of_(tile.area(), -1),
        walked_(tile.area()) {}

  void find_fragments(std::span<const float> confidence, std::span<const double> areas) {
    std::vector<Edge> frontier;
    for_each_pixel(tile_, [&](int x, int y) {
      const int mapped = class_at({x, y});
      if (mapped < 0 || fragment_at({x, y}) >= 0) return;
      fragment_at({x, y}) = count(result.fragments);
      PatchFigures& figures = result.fragments.emplace_back(PatchFigures{mapped});
      for (frontier = {{x, y}}; !frontier.empty();) {
        const Edge pixel = frontier.back();
        frontier.pop_back();
        ++figures.pixels;
        figures.square_metres += areas[tile_.index(pixel.x, pixel.y)];
        figures.confidence += confidence[tile_.index(pixel.x, pixel.y)];
        for (int heading = 0; heading < 4; ++heading) {
          const Edge next = pixel.moved(heading);
          if (!is_here(next) || class_at(next) != mapped || fragment_at(next) >= 0) continue;
          fragment_at(next) = count(result.fragments) - 1;
          frontier.push_back(next);
        }
      }
    });
  }

  /// First the chains that come from other tiles, so that all that are left are closed.
  void find_chains() {
    for (const bool closed : {false, true}) {
      for_each_pixel(tile_, [&](int x, int y) {
        for (int side = 0; side < 4 && (closed || !tile_.grown(-1).contains(x, y)); ++side) {
          const Edge edge{x, y, side};
          if (class_at(edge) < 0 || class_at(edge.outside()) == class_at(edge) || is_walked(edge)) continue;
          if (closed || !is_here(neighbour(edge, false))) walk(edge);
        }
      });
    }
  }

  /// One for each run of pixels along the tile's sides that have the class of the pixel beyond.
  void find_crossings() {
    for_each_pixel(tile_, [&](int x, int y) {
      for (int side = 0; side < 4 && !tile_.grown(-1).contains(x, y); ++side) {
        const Edge edge{x, y, side};
        const int mapped = class_at(edge);
        if (is_here(edge.outside()) || mapped < 0 || class_at(edge.outside()) != mapped) continue;
        const Edge before = edge.moved(side % 2 + 2);  // To the left, or above.
        if (is_here(before) && class_at(before) == mapped && class_at(before.outside()) == mapped) continue;
        const bool top_or_left = side == 0 || side == 3;
        result.crossings.push_back({number_of(top_or_left ? edge : edge.outside().turned(2)), fragment_at(edge)});
      }
    });
  }

  TileOutlines result;

 private:
  [[nodiscard]] bool is_here(const Edge& e) const { return tile_.contains(e.x, e.y); }
  [[nodiscard]] int class_at(const Edge& e) const { return classes_[around_.index(e.x, e.y)]; }
  [[nodiscard]] int& fragment_at(const Edge& e) { return fragment_of_[tile_.index(e.x, e.y)]; }
  [[nodiscard]] bool is_walked(const Edge& e) const { return (walked_[tile_.index(e.x, e.y)] >> e.side & 1) != 0; }
  [[nodiscard]] std::int64_t number_of(const Edge& e) const { return 4 * extent_.index(e.x, e.y) + e.side; }

  /// The next or the previous edge of an outline. It never passes between pixels that touch only at a corner.
  [[nodiscard]] Edge neighbour(const Edge& edge, bool next) const {
    const Edge along = edge.moved(edge.side + (next ? 0 : 2));
    if (class_at(along) != class_at(edge)) return edge.turned(next ? 1 : 3);
    return class_at(along.outside()) != class_at(edge) ? along : along.outside().turned(next ? 3 : 1);
  }

  void walk(Edge edge) {
    TileOutlines::Chain chain{.first_edge = number_of(edge), .fragment = fragment_at(edge)};
    for (int side = -1; is_here(edge) && !is_walked(edge); edge = neighbour(edge, true)) {
      walked_[tile_.index(edge.x, edge.y)] |= 1 << edge.side;
      if (std::exchange(side, edge.side) == edge.side) continue;
      result.corners.push_back({edge.x + kStarts[side].x, edge.y + kStarts[side].y});
      ++chain.corners;
    }
    chain.next_edge = number_of(edge);
    result.chains.push_back(chain);
  }

  Window extent_;
  Window tile_;
  Window around_;
  std::span<const int> classes_;
  std::vector<int> fragment_of_;
  std::vector<std::uint8_t> walked_;  ///< A bit for each side.
};

}  // namespace

TileOutlines TileOutlines::trace(const Window& extent, const Window& tile, std::span<const int> classes,
                                 std::span<const float> confidence, std::span<const double> areas) {
  TileTracer tracer(extent, tile, classes);
  tracer.find_fragments(confidence, areas);
  tracer.find_chains();
  tracer.find_crossings();
  return std::move(tracer.result);
}

}  // namespace potters
