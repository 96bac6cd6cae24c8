#include "base/numerics/quantiles.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/core/numbers.hpp"

namespace potters {

double quantile(std::vector<double> values, double share) {
  assert(!values.empty() && share >= 0 && share <= 1);
  const auto place = values.begin() + std::lround(share * (count(values) - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

std::array<double, 3> quartiles(std::vector<double> values) {
  assert(!values.empty());
  const auto place = [&](double share) { return values.begin() + std::lround(share * (count(values) - 1)); };
  std::nth_element(values.begin(), place(0.5), values.end());
  const double median = *place(0.5);
  std::nth_element(values.begin(), place(0.25), place(0.5));
  const double lower = *place(0.25);
  std::nth_element(place(0.5), place(0.75), values.end());
  return {lower, median, *place(0.75)};
}

std::vector<double> present_values(const Matrix& spectra, int band) {
  std::vector<double> values = to_std(spectra.row(band));
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values;
}

Matrix band_quantiles(const Matrix& spectra) {
  Matrix result(spectra.rows(), kBandQuantiles.size());
  for (int band = 0; band < spectra.rows(); ++band) {
    const std::vector<double> values = present_values(spectra, band);
    for (int q = 0; q < count(kBandQuantiles); ++q)
      result(band, q) = values.empty() ? 0 : quantile(values, kBandQuantiles[q]);
  }
  return result;
}

}  // namespace potters
