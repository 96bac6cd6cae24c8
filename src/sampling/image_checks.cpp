#include "sampling/image_checks.hpp"

#include "core/error.hpp"

#include "core/numbers.hpp"
#include "geo/image.hpp"
#include "model/quantiles.hpp"

namespace potters {

void check_fill(const Matrix& spectra, ImageRole role, const std::string& image_name, Log& log) {
  constexpr double kFar = 3;  // Times the whole range of the other pixels.
  for (const double value :
       {0.0, spectra.minCoeff<Eigen::PropagateNumbers>(), spectra.maxCoeff<Eigen::PropagateNumbers>()}) {
    std::vector<double> others;
    int filled = 0;
    for (const auto& spectrum : spectra.colwise()) {
      if ((spectrum.array() == value || spectrum.array().isNaN()).all()) {
        ++filled;
      } else {
        std::ranges::copy_if(spectrum, std::back_inserter(others), [](double other) { return !std::isnan(other); });
      }
    }
    if (others.empty()) continue;
    const double share = ratio(filled, spectra.cols());
    const auto [low, high] = std::ranges::minmax(others);
    const bool far = high > low && std::max(low - value, value - high) > kFar * (high - low);
    if (value == 0 ? share < 0.01 : !far || share < 0.002) continue;
    const std::string message =
        fmt::format("{0}: about {1:.2g}% of its pixels are {2} in every band; if they are fill, pass --nodata {2}",
                    image_name, 100 * share, static_cast<float>(value));
    if (value != 0 && role == ImageRole::external) throw Error(Status::bad_input, message);
    log.warn(message);
  }
}

void check_range(const Matrix& spectra, const TrainedModel& model, const std::string& image_name, Log& log) {
  const Matrix target = band_quantiles(spectra);
  const Matrix& external = model.band_quantiles;
  std::vector<std::string> ranges;
  for (int b = 0; b < target.rows(); ++b) {
    const bool used = !model.projection.weights.col(b).isZero(0) && !spectra.row(b).array().isNaN().all();
    if (used && (target(b, kLowerQuartile) > external(b, kHigh) || target(b, kUpperQuartile) < external(b, kLow))) {
      ranges.push_back(fmt::format("{} spans {:.4g} to {:.4g} against {:.4g} to {:.4g}",
                                   describe_band(model.band_names, b), target(b, kLow), target(b, kHigh),
                                   external(b, kLow), external(b, kHigh)));
    }
  }
  if (ranges.empty()) return;
  ranges.resize(std::min<std::size_t>(ranges.size(), 6));
  log.warn(fmt::format("{}: lies far outside the external image's range, so check its units: {}", image_name,
                       fmt::join(ranges, "; ")));
}

}  // namespace potters
