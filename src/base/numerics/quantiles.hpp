#pragma once

#include <array>
#include <vector>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// The value at a share of the way through the sorted values, which must not be empty.
double quantile(std::vector<double> values, double share);
/// Those at a quarter, a half and three quarters, in half the time.
std::array<double, 3> quartiles(std::vector<double> values);

/// The values of one row that are not gaps.
std::vector<double> present_values(const Matrix& spectra, int band);

/// What a model keeps of each band's distribution.
inline constexpr std::array kBandQuantiles{0.01, 0.25, 0.5, 0.75, 0.99};
enum BandQuantile { kLow, kLowerQuartile, kMedian, kUpperQuartile, kHigh };

/// Bands × kBandQuantiles, for spectra given as columns. Gaps are left out, and a band of nothing else gets zeros.
Matrix band_quantiles(const Matrix& spectra);

}  // namespace potters
