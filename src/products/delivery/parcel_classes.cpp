#include "products/delivery/parcel_classes.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/vectors/feature_cover.hpp"

namespace potters {

namespace {

// A row has 1 if it stands in, each class's pixels, and then each one's summed probability. That is in whole steps,
// which add in any order, and of which a tile's fit a word.
constexpr float kProbabilitySteps = 10'000;

int row_width(int classes) { return 1 + 2 * classes; }

/// From the sum of a parcel's rows.
ParcelClass class_of_parcel(std::span<const std::int64_t> sums) {
  const int classes = count(sums) / 2;
  const std::span pixels = sums.subspan(1, classes);
  const std::span steps = sums.last(classes);
  ParcelClass parcel{.pixels = std::reduce(pixels.begin(), pixels.end())};
  for (int k = 1; k < classes; ++k) {
    if (std::pair(steps[k], pixels[k]) > std::pair(steps[parcel.mapped], pixels[parcel.mapped])) parcel.mapped = k;
  }
  parcel.probability = ratio(steps[parcel.mapped], parcel.pixels) / kProbabilitySteps;
  parcel.purity = ratio(pixels[parcel.mapped], parcel.pixels);
  return parcel;
}

}  // namespace

ParcelClasses::ParcelClasses(const Context& context, const RunFolder& run, const RunProbabilities& probabilities,
                             const VectorLayer& parcels)
    : classes_(count(run.legend())), sums_(context.scratch.folder, row_width(classes_)) {
  const Communicator& comm = context.comm;
  Progress::enter("inputs");
  const Rasteriser shapes(parcels, {.needs_serials = true}, run.grid(), {comm, &run.tiles()},
                          context.scratch.folder);
  Progress::enter("counting");
  const Pass pass("counting", count(run.tiles().own()));
  std::atomic<int> touching = 0;
  const auto sum_tile = [&](int t) {
    const Window window = run.tiles().window(t);
    pass.advance();
    if (!shapes.pieces().has_any_in(window)) return;
    const std::vector<int> mapped = run.places(run.classes().read(window));
    const Patch given = probabilities.read(window);
    std::vector<SortedRows::Word> row;
    for_each_cover(shapes.pieces(), window, [&](const FeatureCover& cover) {
      row.assign(row_width(classes_), 0);
      row.front() = cover.stands_in ? 1 : 0;
      for (const int p : cover.places) {
        if (mapped[p] < 0) continue;
        ++row[1 + mapped[p]];
        for (int k = 0; k < classes_; ++k)
          row[1 + classes_ + k] += static_cast<SortedRows::Word>(std::lrint(given.band(k)[p] * kProbabilitySteps));
      }
      if (std::reduce(row.begin() + 1, row.begin() + 1 + classes_) > 0) touching = 1;
      sums_.add(cover.mark.serial, row);
    });
  };
  comm.agree([&] { parallel_for(count(run.tiles().own()), sum_tile); });
  touch_the_map_ = comm.total(touching) > 0;
}

std::vector<ParcelClass> ParcelClasses::take(const Communicator& comm, const std::vector<std::int64_t>& serials) {
  const std::int64_t last = comm.total(serials.empty() ? 0 : serials.back());
  SortedRows::Batch rows;
  comm.agree([&] { rows = sums_.take_until(last); });
  rows = {comm.gather_on(0, rows.keys), comm.gather_on(0, rows.words)};

  const std::size_t width = row_width(classes_);
  std::vector<std::int64_t> sums(serials.size() * width);
  std::vector<bool> has_centres(serials.size());
  for (const SortedRows::Word stands_in : {0, 1}) {
    for (std::size_t r = 0; r < rows.keys.size(); ++r) {
      const std::span row = std::span(rows.words).subspan(r * width, width);
      const std::size_t parcel = std::ranges::lower_bound(serials, rows.keys[r]) - serials.begin();
      if (row.front() != stands_in || (stands_in != 0 && has_centres[parcel])) continue;
      if (stands_in == 0) has_centres[parcel] = true;
      std::transform(row.begin(), row.end(), &sums[parcel * width], &sums[parcel * width], std::plus{});
    }
  }
  std::vector<ParcelClass> found;
  for (std::size_t parcel = 0; parcel < serials.size(); ++parcel)
    found.push_back(class_of_parcel(std::span(sums).subspan(parcel * width, width)));
  return found;
}

}  // namespace potters
