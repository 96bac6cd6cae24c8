#include "base/grid/patch.hpp"

#include <cassert>
#include <cmath>
#include <numeric>

#include "base/core/wide_loops.hpp"

namespace potters {

Patch::Patch(const Window& extent, int band_count) : Patch(unset(extent, band_count)) {
  std::ranges::fill(values, 0);
}

Patch Patch::unset(const Window& extent, int band_count) {
  Patch patch;
  patch.window = extent;
  patch.valid.resize(extent.area());
  patch.add_bands(band_count);
  return patch;
}

Patch Patch::like(const Patch& other, int band_count) {
  Patch patch = unset(other.window, band_count);
  patch.valid = other.valid;
  return patch;
}

void Patch::add_bands(int number) {
  bands += number;
  values.resize(valid.size() * bands);
}

void Patch::append(std::span<const float> plane) {
  assert(plane.size() == valid.size());
  add_bands(1);
  std::ranges::copy(plane, band(bands - 1).begin());
}

POTTERS_WIDE_LOOPS int Patch::valid_pixels() const { return std::reduce(valid.begin(), valid.end(), 0); }

void Patch::paste(const Patch& source) { view().paste(source.view()); }

Patch Patch::cropped(const Window& extent) const {
  Patch result = window.intersection(extent) == extent ? unset(extent, bands) : Patch(extent, bands);
  result.paste(*this);
  return result;
}

Patch Patch::gather(std::span<const int> places) const {
  Patch row = unset({0, 0, static_cast<int>(places.size()), 1}, bands);
  std::ranges::transform(places, row.valid.begin(), [&](int p) { return valid[p]; });
  for (int b = 0; b < bands; ++b)
    std::ranges::transform(places, row.band(b).begin(), [plane = band(b)](int p) { return plane[p]; });
  return row;
}

void Patch::scatter(std::span<const int> places, const Patch& row) {
  assert(row.bands == bands && row.valid.size() == places.size());
  for (std::size_t i = 0; i < places.size(); ++i) valid[places[i]] = row.valid[i];
  for (int b = 0; b < bands; ++b) {
    const std::span<const float> source = row.band(b);
    const std::span<float> target = band(b);
    for (std::size_t i = 0; i < places.size(); ++i) target[places[i]] = source[i];
  }
}

POTTERS_WIDE_LOOPS void Patch::validate_by_gaps() {
  const std::span<std::uint8_t> any = valid;
  std::ranges::fill(any, 0);
  for (int b = 0; b < bands; ++b) {
    const std::span<const float> plane = band(b);
    for (std::size_t p = 0; p < plane.size(); ++p) any[p] |= int{!std::isnan(plane[p])};
  }
  for (int b = valid_pixels() == pixels() ? bands : 0; b < bands; ++b) {
    const std::span<float> plane = band(b);
    for (std::size_t p = 0; p < plane.size(); ++p) plane[p] = any[p] != 0 ? plane[p] : 0;
  }
}

POTTERS_WIDE_LOOPS std::vector<std::int64_t> Patch::gaps() const {
  std::vector<std::int64_t> counts;
  for (int b = 0; b < bands; ++b) {
    const std::span<const float> plane = band(b);
    int any = 0;
    for (const float value : plane) any |= int{std::isnan(value)};
    int lacking = 0;
    for (std::size_t p = 0; p < (any != 0 ? plane.size() : 0); ++p) lacking += valid[p] & int{std::isnan(plane[p])};
    counts.push_back(lacking);
  }
  return counts;
}

}  // namespace potters
