#include "method/evidence/observer.hpp"

#include <algorithm>
#include <cmath>

#include "method/features/descriptions.hpp"

namespace potters {
namespace {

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
      has_second_view_(zoning.second_weight() > 0),
      gaps_(model.projection, model.robust->band_covariance),
      aligner_(zoning, model.robust->radiometry, extent) {}

int Observer::margin(Detail detail) const {
  return aligner_.margin() + (detail == Detail::descriptions ? kTextureMargin : 0);
}

Features Observer::features_at(const PixelSource& image, const Window& window, std::span<const int> places) const {
  Patch bands = image.gather(window, places);
  aligner_.apply_to_sample(window, places, bands);
  return {bands, gaps_};
}

Observation Observer::describe(const Patch& bands, const std::vector<std::int64_t>& gaps) const {
  const Features features(bands, gaps, gaps_);
  return {features.cropped(bands.window.grown(-kTextureMargin)),
          descriptor_.inputs() > 0 ? describe_pixels(features.values, descriptor_) : Descriptions()};
}

Observation Observer::observe(Patch bands, Detail detail) const {
  const bool twice = has_second_view_ && detail == Detail::descriptions;
  Patch second;
  std::vector<std::uint16_t> zones = aligner_.apply(bands, twice ? &second : nullptr);
  const std::vector<std::int64_t> gaps = bands.gaps();
  if (detail == Detail::features) return {Features(bands, gaps, gaps_)};

  Observation seen = describe(bands, gaps);
  const Window& window = seen.features.values.window;
  seen.zones = cropped_plane(std::move(zones), bands.window, window);
  seen.observed = cropped_plane(count_observed(bands, gaps), bands.window, window);
  if (twice) seen.second = std::make_unique<Observation>(describe(second, gaps));
  return seen;
}

}  // namespace potters
