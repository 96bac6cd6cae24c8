#include "products/delivery/patch_census.hpp"

#include <span>

#include "base/core/disjoint_sets.hpp"
#include "geo/gdal/ground.hpp"

namespace potters {
namespace {

/// Patches as they grow, a row of the map at a time.
class Census {
 public:
  explicit Census(int width) : classes_above_(width, kNone), patches_above_(width, kNone) {}

  /// `first` is the index of the row's first pixel; a negative class is no data.
  void add_row(std::int64_t first, std::span<const int> classes, std::span<const float> confidence,
               std::span<const double> areas) {
    for (int x = 0; x < count(classes); ++x) {
      int patch = classes[x] >= 0 && classes[x] == classes_above_[x] ? sets_.find(patches_above_[x]) : kNone;
      if (x > 0 && classes[x] >= 0 && classes[x] == classes[x - 1])
        patch = join(sets_.find(patches_above_[x - 1]), patch);
      if (classes[x] >= 0 && patch == kNone) {
        patch = sets_.add();
        growing_.push_back({first + x});
      }
      classes_above_[x] = classes[x];
      patches_above_[x] = patch;
      if (patch != kNone) add_to(growing_[patch].figures, {1, areas[x], confidence[x]});
    }
  }

  std::unordered_map<std::int64_t, PatchFigures> finish() {
    std::unordered_map<std::int64_t, PatchFigures> patches;
    for (int patch = 0; patch < count(growing_); ++patch) {
      if (sets_.find(patch) == patch) patches[growing_[patch].first] = growing_[patch].figures;
    }
    return patches;
  }

 private:
  static constexpr int kNone = -1;

  struct Growing {
    std::int64_t first = 0;
    PatchFigures figures;
  };

  static void add_to(PatchFigures& sum, const PatchFigures& part) {
    sum = {sum.pixels + part.pixels, sum.square_metres + part.square_metres, sum.confidence + part.confidence};
  }

  /// The older of the two is kept, since it has the first pixel.
  int join(int patch, int other) {
    if (other == kNone || other == patch) return patch;
    if (other < patch) std::swap(patch, other);
    sets_.join(patch, other);
    add_to(growing_[patch].figures, growing_[other].figures);
    return patch;
  }

  std::vector<int> classes_above_;
  std::vector<int> patches_above_;
  std::vector<Growing> growing_;
  DisjointSets sets_;
};

}  // namespace

std::unordered_map<std::int64_t, PatchFigures> measure_patches(const RunFolder& run) {
  constexpr int kRows = 256;
  const Window extent = run.grid().extent();
  const Raster confidence = run.open("confidence");
  const Ground ground(run.grid());
  Census census(extent.width);
  for (int top = 0; top < extent.height; top += kRows) {
    const Window strip = extent.intersection({0, top, extent.width, kRows});
    const std::vector<int> classes = run.places(run.classes().read(strip));
    const Patch sure = confidence.read(strip);
    const std::vector<double> areas = ground.areas(strip);
    for (int y = top; y < strip.bottom(); ++y) {
      const auto row = [&](const auto& plane) { return std::span(plane).subspan(strip.index(0, y), strip.width); };
      census.add_row(extent.index(0, y), row(classes), row(sure.values), row(areas));
    }
  }
  return census.finish();
}

}  // namespace potters
