#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/parallel/context.hpp"
#include "geo/labels/labels.hpp"
#include "geo/rasters/image.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The user's labels of the target, from any number of files, matched to a model's classes.
class TargetLabels {
 public:
  struct Point {
    int x = 0;
    int y = 0;
    int code = 0;        ///< In `legend()`.
    double weight = 1;   ///< Its class's part of all labels, against its part of the sample.
    float priority = 0;  ///< Random, and the least for the first few of each class.
  };

  /// Opens the files. Collective.
  /// If they `have_taught` the model, what was wrong with them has been said.
  TargetLabels(Context& context, const std::vector<LabelInput>& inputs, const Image& image, Legend model_legend,
               bool have_taught = false);
  /// Lays them on the land, matches their classes and draws the sample. Collective; it comes before all that
  /// follows.
  void scan(Context& context, const Survey& survey);

  /// The model's classes, then those that only these labels have.
  [[nodiscard]] const Legend& legend() const { return legend_; }
  [[nodiscard]] const Window& extent() const { return extent_; }
  /// The first of `points()`: enough for a choice, and some of every class.
  [[nodiscard]] std::span<const Point> few_points() const;
  /// All labelled pixels, or as many as help, in random order. The same on every rank.
  [[nodiscard]] const std::vector<Point>& points() const { return points_; }
  [[nodiscard]] std::int64_t held_bytes() const;
  [[nodiscard]] std::int64_t pixels() const { return pixels_; }
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }

  /// A code of `legend()`, or kUnlabelled, for each pixel; empty if none is labelled. A later file wins. From any
  /// thread.
  [[nodiscard]] std::vector<int> read(const Window& window) const;

 private:
  bool have_taught_;
  void match_classes(Context& context, const Survey& survey);
  /// The part of a window in which there may be labels.
  [[nodiscard]] Window labelled_part(const Window& window) const;
  /// Calls `visit(labelled)` with the labelled, valid pixels of each of this rank's tiles, one tile at a time.
  void for_each_tile(const Communicator& comm, const Survey& survey,
                     const std::function<void(const std::vector<Point>&)>& visit) const;
  void draw_points(const Communicator& comm, const Survey& survey);

  std::vector<std::unique_ptr<Labels>> files_;
  std::vector<std::map<int, int>> codes_;  ///< For each file, from its codes to the legend's.
  Legend legend_;
  Window extent_;
  std::optional<TileGrid> grid_;
  /// This rank's tiles that `match_classes` has read, with the least window that holds each one's labels.
  std::map<TileId, Window> hulls_;
  std::vector<Point> points_;
  std::int64_t pixels_ = 0;
  std::uint64_t checksum_ = 0;
};

}  // namespace potters
