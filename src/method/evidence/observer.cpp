#include "method/evidence/observer.hpp"

#include <algorithm>
#include <cmath>

#include "method/features/descriptions.hpp"

namespace potters {
namespace {

std::vector<std::uint16_t> cropped_plane(std::vector<std::uint16_t> plane, const Window& from, const Window& to) {
  if (plane.size() == 1 || from == to) return plane;
  std::vector<std::uint16_t> part(to.area());
  copy_overlap(plane.data(), from, part.data(), to);
  return part;
}

std::vector<std::uint16_t> count_observed(const Patch& bands, const std::vector<std::int64_t>& gaps) {
  std::vector<std::uint16_t> observed{static_cast<std::uint16_t>(std::ranges::count(gaps, 0))};
  const int valid = bands.valid_pixels();
  for (int b = 0; b < bands.bands; ++b) {
    if (gaps[b] == 0 || gaps[b] == valid) continue;
    observed.resize(bands.pixels(), observed.front());
    std::ranges::transform(bands.band(b), observed, observed.begin(),
                           [](float value, int sum) { return sum + (std::isnan(value) ? 0 : 1); });
  }
  return observed;
}

}  // namespace

Observer::Observer(const TrainedModel& model, const Zoning& zoning, const Window& extent)
    : descriptor_(model.robust->descriptor),
      gaps_(model.projection, model.robust->band_covariance),
      aligner_(zoning, model.robust->radiometry, extent) {}

int Observer::margin(Detail detail) const {
  return aligner_.margin() + (detail == Detail::descriptions ? kTextureMargin : 0);
}

Features Observer::features_at(const PixelSource& image, const Window& window, std::span<const int> places) const {
  const std::optional<Alignment> line = aligner_.only_line(window);
  if (!line)
    return observe(image.read(window.grown(margin(Detail::features))), Detail::features).features.gather(places);
  Patch bands = image.gather(window, places);
  Aligner::apply(*line, bands, 0, bands.pixels());
  return {bands, gaps_};
}

Observation Observer::observe(Patch bands, Detail detail) const {
  const Window window = bands.window.grown(-margin(detail));
  std::vector<std::uint16_t> zones = aligner_.apply(bands);
  const std::vector<std::int64_t> gaps = bands.gaps();
  Features features(bands, gaps, gaps_);
  if (detail == Detail::features) return {std::move(features)};

  Observation seen{features.cropped(window),
                   {},
                   cropped_plane(std::move(zones), bands.window, window),
                   cropped_plane(count_observed(bands, gaps), bands.window, window)};
  if (descriptor_.inputs() > 0) seen.descriptions = describe_pixels(features.values, descriptor_);
  return seen;
}

}  // namespace potters
