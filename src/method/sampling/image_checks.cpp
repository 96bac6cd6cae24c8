#include "method/sampling/image_checks.hpp"

#include <fmt/ranges.h>

#include <map>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "geo/rasters/image.hpp"

namespace potters {

namespace {

constexpr double kFar = 3;  // Times the whole range of the other pixels.
constexpr double kLeastFill = 0.002;

/// `told` has the values that were found in every band.
void check_voids(const Matrix& spectra, const std::map<double, int>& told, const PixelSource& image, Log& log) {
  const std::vector<BandUnit> units = image.units();
  for (int b = 0; b < spectra.rows(); ++b) {
    std::vector<double> values = present_values(spectra, b);
    if (values.empty()) continue;
    for (const double value : {std::ranges::min(values), std::ranges::max(values)}) {
      std::vector<double> others = values;
      const double share = ratio(std::erase(others, value), values.size());
      if (share < kLeastFill || others.empty() ||
          (told.contains(value) && 2 * told.at(value) > share * count(values)))
        continue;
      const auto [low, high] = std::ranges::minmax(others);
      if (high == low || std::max(low - value, value - high) <= kFar * (high - low)) continue;
      const BandUnit unit = b < count(units) ? units[b] : BandUnit();
      log.warn(
          fmt::format("{0}: about {1:.2g}% of its band {2} is {3:.6g}, far from all the rest; if those are voids, "
                      "tag them as nodata, or pass --nodata {3:.6g}",
                      image.name(), 100 * share, b + 1, (value - unit.offset) / unit.scale));
    }
  }
}

}  // namespace

void check_fill(const Matrix& spectra, ImageRole role, const PixelSource& image, Log& log) {
  std::map<double, int> flat;
  for (const auto& spectrum : spectra.colwise()) {
    const double least = spectrum.minCoeff<Eigen::PropagateNumbers>();
    if (least == spectrum.maxCoeff<Eigen::PropagateNumbers>()) ++flat[least];
  }
  check_voids(spectra, flat, image, log);
  for (const auto& [value, pixels] : flat) {
    const double share = ratio(pixels, spectra.cols());
    if (share < kLeastFill) continue;
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    int below = 0;
    int above = 0;
    for (const double other : spectra.reshaped()) {
      if (!(other < value || other > value)) continue;
      ++(other < value ? below : above);
      low = std::min(low, other);
      high = std::max(high, other);
    }
    const bool extreme = std::min(below, above) < 0.01 * (below + above);
    const bool far = high > low && std::max(low - value, value - high) > kFar * (high - low);
    // A few pixels at an end of the range may be saturated ones.
    if (!(far && value != 0) && (share < 0.01 || !(extreme || (value == 0 && high >= low)))) continue;
    const std::string message =
        fmt::format("{0}: about {1:.2g}% of its pixels are {2} in every band; if they are fill, pass --nodata {2}",
                    image.name(), 100 * share, static_cast<float>(image.as_stored(value)));
    if (far && value != 0 && role == ImageRole::external) throw Error(Status::bad_input, message);
    log.warn(message);
  }
}

void check_range(const Matrix& spectra, const TrainedModel& model, const std::string& image_name, Log& log) {
  constexpr double kMost = kBandQuantiles[kUpperQuartile];
  const Matrix& external = model.band_quantiles;
  std::vector<std::string> ranges;
  for (int b = 0; b < spectra.rows(); ++b) {
    if (model.projection.weights.col(b).isZero(0)) continue;
    const std::vector<double> values = present_values(spectra, b);
    const auto below = std::ranges::count_if(values, [&](double value) { return value < external(b, kLow); });
    const auto above = std::ranges::count_if(values, [&](double value) { return value > external(b, kHigh); });
    if (ratio(std::max(below, above), values.size()) <= kMost) continue;
    ranges.push_back(fmt::format("{} spans {:.4g} to {:.4g} against {:.4g} to {:.4g}",
                                 describe_band(model.band_names, b), quantile(values, kBandQuantiles[kLow]),
                                 quantile(values, kBandQuantiles[kHigh]), external(b, kLow), external(b, kHigh)));
  }
  if (ranges.empty()) return;
  ranges.resize(std::min<std::size_t>(ranges.size(), 6));
  log.warn(fmt::format("{}: lies far outside the external image's range, so check its units: {}", image_name,
                       fmt::join(ranges, "; ")));
}

}  // namespace potters
