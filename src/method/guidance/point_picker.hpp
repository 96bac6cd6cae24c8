#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/pipeline/pipeline.hpp"
#include "method/guidance/column_sharing.hpp"

namespace potters {

/// Takes pipelines to some pixels that all ranks list alike, and gathers what they make there as the columns of
/// matrices. A pixel is read by the rank that has its tile.
class PointPicker {
 public:
  struct Pixel {
    int x = 0;
    int y = 0;
  };

  /// From anything that has an x and a y.
  template <typename Points>
  static std::vector<Pixel> pixels_of(const Points& points) {
    std::vector<Pixel> pixels;
    pixels.reserve(points.size());
    for (const auto& point : points) pixels.push_back({point.x, point.y});
    return pixels;
  }

  /// The tiles of an image that hold any of them, shared among the ranks. Collective.
  static Partition tiles_of(const Communicator& comm, const Window& extent, std::span<const Pixel> pixels);

  PointPicker(std::vector<Pixel> pixels, const Partition& tiles);

  [[nodiscard]] int size() const { return static_cast<int>(pixels_.size()); }
  /// For `run_pipelines`: a tile where this rank's pixels are dense, and else each one.
  [[nodiscard]] const std::vector<Window>& windows() const { return windows_; }

  /// A sink that sets this rank's columns. It and they must outlive the pipeline.
  template <typename Value, typename Columns>
  void add_sink(Pipeline& pipeline, Plane<Value> plane, Columns& columns) const {
    Step& sink = pipeline.add("points");
    sink.on_strip = [this, &sink, &columns, values = sink.reads(plane)](const Window& strip) {
      for (const int i : members_[sink.key()]) {
        if (!strip.contains(pixels_[i].x, pixels_[i].y)) continue;
        const PixelRun<const Value> row = values.row(strip, pixels_[i].y);
        for (int b = 0; b < row.bands; ++b) columns(b, i) = row.band(b)[pixels_[i].x - strip.x];
      }
    };
  }

  /// Then gives every rank all columns. Collective.
  template <typename... Columns>
  void share(const Communicator& comm, Columns&... columns) const {
    std::vector<int> mine;
    for (const std::vector<int>& own : members_) mine.insert(mine.end(), own.begin(), own.end());
    (share_columns(comm, mine, columns), ...);
  }

 private:
  std::vector<Pixel> pixels_;
  std::vector<Window> windows_;
  std::vector<std::vector<int>> members_;  ///< Of each of those.
};

}  // namespace potters
