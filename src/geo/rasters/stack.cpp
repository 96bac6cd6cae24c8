#include "geo/rasters/stack.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "geo/rasters/placed_raster.hpp"

namespace potters {

Stack::Stack(const std::string& path, const Raster::Options& options)
    : keeps_gaps_(options.keeps_gaps), rasters_(Raster::open_all(path, options)) {}

void Stack::append(Stack other) { std::ranges::move(other.rasters_, std::back_inserter(rasters_)); }

std::string Stack::name() const {
  const std::string& first = rasters_.front().path();
  return rasters_.size() == 1 ? first : fmt::format("{} and {} more", first, rasters_.size() - 1);
}

std::vector<std::string> Stack::band_names() const {
  std::vector<std::string> names;
  for (const Raster& raster : rasters_) {
    for (const BandInfo& band : raster.bands()) names.push_back(band.name);
  }
  return names;
}

std::vector<int> Stack::bad_bands() const {
  std::vector<int> bad;
  int place = 0;
  for (const Raster& raster : rasters_) {
    for (const BandInfo& band : raster.bands()) {
      if (band.is_bad) bad.push_back(place);
      ++place;
    }
  }
  return bad;
}

int Stack::bands() const {
  int sum = 0;
  for (const Raster& raster : rasters_) sum += count(raster.bands());
  return sum;
}

std::int64_t Stack::open_bytes() const {
  std::int64_t sum = 0;
  for (const Raster& raster : rasters_) sum += raster.open_bytes();
  return sum;
}

GeoGrid Stack::finest_grid() const {
  const GeoGrid* finest = &rasters_.front().grid();
  for (const Raster& raster : rasters_) {
    if (raster.grid().finer_than(*finest)) finest = &raster.grid();
  }
  return *finest;
}

void Stack::place(const GeoGrid& grid, std::vector<int> places, int bands) {
  places_ = std::move(places);
  image_bands_ = bands;
  for (const Raster& raster : rasters_)
    footprint_ = footprint_.hull(resamplers_.emplace_back(raster.grid(), grid, raster.path()).footprint());
}

std::vector<BandUnit> Stack::units() const {
  std::vector<BandUnit> units(image_bands_);
  auto place = places_.begin();
  for (const Raster& raster : rasters_) {
    for (const BandUnit& unit : raster.units()) {
      if (const int b = *place++; b >= 0) units[b] = unit;
    }
  }
  return units;
}

Patch Stack::read(const Window& window) const {
  const auto read_raster = [&](int r) {
    return resamplers_[r].read(window, count(rasters_[r].bands()),
                               [&](const Window& w) { return rasters_[r].read(w); });
  };
  if (rasters_.size() == 1 && count(places_) == image_bands_ && places_.front() == 0 &&
      std::ranges::is_sorted(places_))
    return read_raster(0);

  Patch patch(window, image_bands_);
  std::ranges::fill(patch.values, keeps_gaps_ ? NAN : 0);
  std::ranges::fill(patch.valid, 1);
  std::span<const int> places = places_;
  for (int r = 0; r < count(rasters_); places = places.subspan(rasters_[r++].bands().size())) {
    if (std::ranges::max(places.first(rasters_[r].bands().size())) < 0) continue;
    const Patch part = read_raster(r);
    if (!keeps_gaps_) std::ranges::transform(patch.valid, part.valid, patch.valid.begin(), std::bit_and{});
    for (int b = 0; b < part.bands; ++b) {
      if (places[b] < 0) continue;
      std::ranges::transform(
          part.band(b), part.valid, patch.band(places[b]).begin(),
          [&](float value, std::uint8_t valid) { return valid != 0 || !keeps_gaps_ ? value : NAN; });
    }
  }
  if (keeps_gaps_) patch.validate_by_gaps();
  return patch;
}

bool Stack::may_hold_data(const Window& w) const {
  for (int r = 0; r < count(rasters_); ++r) {
    const bool may = PlacedRaster::may_lie_in(rasters_[r], resamplers_[r], w);
    if (may == keeps_gaps_) return may;
  }
  return !keeps_gaps_;
}

std::vector<std::uint8_t> Stack::coarse_mask(const Window& window, int step) const {
  std::vector<std::uint8_t> valid(window.area(), keeps_gaps_ ? 0 : 1);
  for (int r = 0; r < count(rasters_); ++r) {
    // A warped file is taken to fill its footprint.
    const auto& aligned = resamplers_[r].aligned();
    const Window origin = aligned.value_or(Window());
    const Window fine{window.x * step + origin.x, window.y * step + origin.y, window.width * step,
                      window.height * step};
    const Window inside = fine.intersection(aligned ? rasters_[r].grid().extent() : resamplers_[r].footprint());
    const Window coarse =
        window.intersection({window.x + (inside.x - fine.x) / step, window.y + (inside.y - fine.y) / step,
                             divide_up(inside.width, step), divide_up(inside.height, step)});
    std::vector<std::uint8_t> mask(valid.size());
    if (!coarse.empty()) {
      const auto own = aligned ? rasters_[r].coarse_mask(inside, coarse.width, coarse.height)
                               : std::vector<std::uint8_t>(coarse.area(), 1);
      copy_overlap(own.data(), coarse, mask.data(), window);
    }
    for (std::size_t p = 0; p < valid.size(); ++p) {
      if ((mask[p] != 0) == keeps_gaps_) valid[p] = keeps_gaps_ ? 1 : 0;
    }
  }
  return valid;
}

void Stack::close() const {
  for (const Raster& raster : rasters_) raster.close();
}

}  // namespace potters
