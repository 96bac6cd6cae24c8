#include "inference/image_checks.hpp"

#include <fmt/format.h>

#include "core/numbers.hpp"
#include "io/image.hpp"
#include "model/quantiles.hpp"

namespace potters {

void check_zero_fill(const Matrix& spectra, const std::string& image_name, Log& log) {
  const double share = ratio((spectra.array() == 0).colwise().all().count(), spectra.cols());
  if (share < 0.01) return;
  log.warn(fmt::format("{}: about {:.0f}% of its pixels are zero in every band; if they are fill, pass --nodata 0",
                       image_name, 100 * share));
}

void check_range(const Matrix& spectra, const TrainedModel& model, const std::string& image_name, Log& log) {
  const Matrix target = band_quantiles(spectra);
  const Matrix& external = model.band_quantiles;
  std::vector<std::string> ranges;
  for (int b = 0; b < target.rows(); ++b) {
    const bool used = !model.projection.weights.col(b).isZero(0);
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
