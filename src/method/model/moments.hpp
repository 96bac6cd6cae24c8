#pragma once

#include <span>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// The number of terms in (1, u, the lower triangle of u uᵀ by rows): the layout of every packed sum.
constexpr int packed_size(int dimensions) { return (dimensions + 1) * (dimensions + 2) / 2; }

/// Adds one point's terms to packed sums.
template <typename Value>
void add_point(std::span<double> packed, std::span<const Value> point, double weight = 1) {
  packed[0] += weight;
  double* second = packed.data() + 1 + point.size();
  for (std::size_t i = 0; i < point.size(); ++i) {
    const double weighted = weight * point[i];
    packed[1 + i] += weighted;
    for (std::size_t j = 0; j <= i; ++j) *second++ += weighted * point[j];
  }
}

/// The sufficient statistics of a weighted set of points.
struct Moments {
  double count = 0;  ///< N
  Vector mean;       ///< x̄
  Matrix scatter;    ///< N S

  static Moments none(int dimensions);
  /// From packed sums over u = x - `origin`.
  static Moments unpack(std::span<const double> packed, const Vector& origin);

  /// Of points given as columns.
  static Moments of(const Matrix& points);

  /// As sums about 0.
  [[nodiscard]] std::vector<double> packed() const;
  [[nodiscard]] Matrix covariance() const;
  /// The same points, each `factor` times as heavy.
  [[nodiscard]] Moments scaled(double factor) const;
  /// The statistics of A x + b.
  [[nodiscard]] Moments transformed(const Matrix& a, const Vector& b) const;
  Moments& operator+=(const Moments& other);
};

}  // namespace potters
