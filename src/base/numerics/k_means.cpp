#include "base/numerics/k_means.hpp"

#include <limits>

#include "base/core/random.hpp"

namespace potters {
namespace {

/// Each centre is a point, drawn in proportion to its squared distance from the centres so far.
Matrix seed_centres(const Matrix& points, int clusters, Random random) {
  Matrix centres(points.rows(), clusters);
  Vector distances = Vector::Constant(points.cols(), 1e100);
  for (int k = 0; k < clusters; ++k) {
    double remaining = random.uniform() * distances.sum();
    int chosen = 0;
    while (chosen + 1 < points.cols() && (remaining -= distances[chosen]) > 0) ++chosen;
    centres.col(k) = points.col(chosen);
    distances = distances.cwiseMin((points.colwise() - centres.col(k)).colwise().squaredNorm().transpose());
  }
  return centres;
}

/// Returns the sum of squared distances before the step.
double lloyd_step(const Matrix& points, Matrix& centres) {
  Matrix sums = Matrix::Zero(centres.rows(), centres.cols());
  Vector sizes = Vector::Zero(centres.cols());
  double inertia = 0;
  for (const auto& point : points.colwise()) {
    int nearest = 0;
    inertia += (centres.colwise() - point).colwise().squaredNorm().minCoeff(&nearest);
    sums.col(nearest) += point;
    ++sizes[nearest];
  }
  for (int k = 0; k < centres.cols(); ++k) {
    if (sizes[k] > 0) centres.col(k) = sums.col(k) / sizes[k];
  }
  return inertia;
}

}  // namespace

Matrix k_means(const Matrix& points, int clusters, std::uint64_t seed) {
  Matrix best;
  double least = std::numeric_limits<double>::infinity();
  for (int run = 0; run < 8; ++run) {
    Matrix centres = seed_centres(points, clusters, Random(seed, Purpose::seeding, run));
    double inertia = 0;
    for (int step = 0; step < 20; ++step) inertia = lloyd_step(points, centres);
    if (inertia < least) {
      least = inertia;
      best = centres;
    }
  }
  return best;
}

}  // namespace potters
