#include "method/model/moments.hpp"
#include <cassert>

namespace potters {

Moments Moments::none(int dimensions) {
  return {0, Vector::Zero(dimensions), Matrix::Zero(dimensions, dimensions)};
}

Moments Moments::unpack(std::span<const double> packed, const Vector& origin) {
  const auto d = static_cast<int>(origin.size());
  assert(std::ssize(packed) >= packed_size(d));
  Moments result = none(d);
  result.mean = origin;
  if (packed[0] <= 0) return result;

  result.count = packed[0];
  const Vector offset = to_vector(packed.subspan(1, d)) / result.count;
  result.mean += offset;
  const double* second = packed.data() + 1 + d;
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) {
      result.scatter(i, j) = result.scatter(j, i) = *second++ - result.count * offset[i] * offset[j];
    }
    result.scatter(i, i) = std::max(result.scatter(i, i), 0.0);
  }
  return result;
}

Moments Moments::of(const Matrix& points) {
  if (points.cols() == 0) return none(static_cast<int>(points.rows()));
  const Vector mean = points.rowwise().mean();
  const Matrix centred = points.colwise() - mean;
  return {static_cast<double>(points.cols()), mean, centred * centred.transpose()};
}

std::vector<double> Moments::packed() const {
  std::vector<double> sums{count};
  for (const double value : mean) sums.push_back(count * value);
  for (int i = 0; i < mean.size(); ++i) {
    for (int j = 0; j <= i; ++j) sums.push_back(scatter(i, j) + count * mean[i] * mean[j]);
  }
  return sums;
}

Matrix Moments::covariance() const { return scatter / std::max(count, 1.0); }

Moments Moments::scaled(double factor) const { return {count * factor, mean, scatter * factor}; }

Moments Moments::transformed(const Matrix& a, const Vector& b) const {
  const Matrix rotated = a * scatter * a.transpose();
  return {count, a * mean + b, (rotated + rotated.transpose()) / 2};
}

Moments& Moments::operator+=(const Moments& other) {
  if (other.count <= 0) return *this;
  const double total = count + other.count;
  const Vector step = other.mean - mean;
  scatter += other.scatter + (count * other.count / total) * (step * step.transpose());
  mean += step * (other.count / total);
  count = total;
  return *this;
}

}  // namespace potters
