#include "method/training/class_models.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "method/features/gaussian_fit.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

struct Scatter {
  Matrix sum;
  double degrees = 0;

  template <typename Visit>
  void members(Visit& visit) {
    visit(sum, degrees);
  }
};

}  // namespace

std::vector<Gaussian> fit_classes(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                                  int most, const Matrix& reference, int left_out) {
  const auto classes = static_cast<int>(shares.size());
  const int dimensions = sample.features.bands;
  // A rank takes the same classes in both steps, and gathers the points of no others.
  std::vector<Matrix> points(classes);
  const auto scatters = share_tasks(comm, classes, [&](int k) {
    points[k] = sample.points(sample.of_class(k, left_out));
    const auto degrees = static_cast<double>(points[k].cols() - 1);
    return degrees < 1 ? Scatter() : Scatter{degrees * trimmed_covariance(points[k], points[k]), degrees};
  });
  Matrix pooled = reference;
  double pixels = 1;
  for (const Scatter& own : scatters) {
    if (own.degrees > 0) pooled += own.sum;
    pixels += own.degrees;
  }
  pooled /= pixels;

  // A sweep's cost follows the number of Gaussians, so those of many classes are shared out by the root of their
  // sizes.
  const Vector portions = 5 * most * shares.cwiseSqrt() / shares.cwiseSqrt().sum();
  const auto mixtures = share_tasks(comm, classes, [&](int k) {
    if (points[k].cols() == 0) return std::vector<Gaussian>();
    const auto affordable =
        std::min<Eigen::Index>(std::lround(portions[k]), points[k].cols() / std::max(50, packed_size(dimensions)));
    std::vector<Gaussian> mixture = fit_mixture(points[k], std::clamp(static_cast<int>(affordable), 1, most),
                                                pooled, tuning::kPooledPixels * dimensions);
    for (Gaussian& gaussian : mixture) gaussian.owner = k;
    return mixture;
  });
  std::vector<Gaussian> gaussians;
  for (const std::vector<Gaussian>& own : mixtures) gaussians.insert(gaussians.end(), own.begin(), own.end());
  return gaussians;
}

void add_examples(Examples& examples, const TrainingSample& sample, const std::vector<int>& pixels, int k,
                  double share) {
  std::vector<std::int8_t> row(examples.inputs);
  for (const int i : pixels) {
    for (int input = 0; input < examples.inputs; ++input) row[input] = sample.forest_inputs.run().band(input)[i];
    examples.add(row.data(), k, std::pow(share, tuning::kForestSharePower) / count(pixels));
  }
}

Examples class_examples(const TrainingSample& sample, const Vector& shares, int left_out) {
  Examples examples{sample.forest_inputs.run().bands};
  for (int k = 0; k < shares.size(); ++k)
    add_examples(examples, sample, sample.of_class(k, left_out), k, shares[k]);
  return examples;
}

}  // namespace potters
