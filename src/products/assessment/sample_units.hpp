#pragma once

#include <compare>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/labels/labels.hpp"
#include "geo/rasters/raster.hpp"

namespace potters {

/// Where a pixel stands in the design of a sample. One with no truth has only `labelled`.
struct Standing {
  int unit = 0;     ///< The cluster that it was drawn with; 0 if it was drawn by itself.
  int stratum = 0;  ///< As its file records it.
  float weight = 1;
  bool labelled = false;  ///< Whether the map had a label there,
  bool fitted = false;    ///< and whether that label may be this very truth.

  auto operator<=>(const Standing&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.
};

/// Tells which pixels of truth came into a sample together: those of a named cluster, or else all that touch, so
/// that a plot is one unit however many polygons it has. Points and rasters touch only in blocks of 2 × 2.
class SampleUnits {
 public:
  /// `labelled` is the run's raster of that name, or null. It and `truth` must outlive this. Collective.
  SampleUnits(const Communicator& comm, const Labels& truth, const SampleKind& kind, const Partition& tiles,
              const Raster* labelled);

  [[nodiscard]] const SampleKind& kind() const { return kind_; }
  /// Of each pixel of one of the tiles, whose truth is `truths`. From any thread.
  [[nodiscard]] std::vector<Standing> standings(const Window& tile, const std::vector<int>& truths) const;

 private:
  /// Pixels of truth in a row.
  struct Stretch {
    int y = 0;
    int from = 0;
    int to = 0;
    std::int64_t patch = 0;  ///< The place in the map of the first pixel that they are joined to.
  };

  [[nodiscard]] bool seeks_patches() const;
  [[nodiscard]] std::vector<Stretch> stretches_in(const Window& tile) const;
  /// Gives those that touch, or are of one patch, the least of their patches. They are in the order of the pixels.
  void join(std::vector<Stretch>& stretches) const;

  const Labels& truth_;
  SampleKind kind_;
  Window extent_;
  const Raster* labelled_;
  std::unordered_map<std::int64_t, std::int64_t> joined_;  ///< Patches that go on in an earlier tile.
};

}  // namespace potters
