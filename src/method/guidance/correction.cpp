#include "method/guidance/correction.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/numerics/adam.hpp"
#include "base/parallel/interruption.hpp"
#include "method/kernel/affine.hpp"
#include "method/kernel/trees.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

using Bytes = Eigen::Map<const Eigen::Matrix<std::int8_t, Eigen::Dynamic, Eigen::Dynamic>>;

constexpr float kByteSpread = 64;  ///< About the standard deviation of an input.
constexpr int kBatch = 256;

Bytes bytes_of(const Examples& examples) { return {examples.rows.data(), examples.inputs, examples.size()}; }

Eigen::MatrixXf random_weights(Eigen::Index rows, Eigen::Index columns, Random& random) {
  Eigen::MatrixXf weights(rows, columns);
  for (float& weight : weights.reshaped()) weight = static_cast<float>(random.normal() / std::sqrt(2 * columns));
  return weights;
}

}  // namespace

Correction::Pass Correction::forward(const PointSet& points, const std::vector<int>& chosen) const {
  Pass pass{Eigen::MatrixXf::Ones(centre_.size() + 1, count(chosen)),
            points.log_probabilities(Eigen::indexing::all, chosen)};
  for (int i = 0; i < count(chosen); ++i)
    pass.inputs.col(i).head(centre_.size()) =
        (bytes_of(points.examples).col(chosen[i]).cast<float>() - centre_) / kByteSpread;
  pass.units = (hidden_ * pass.inputs).cwiseMax(0);
  pass.probabilities = trust() * pass.external + slopes_ * pass.inputs + output_ * pass.units;
  for (auto column : pass.probabilities.colwise()) {
    column = (column.array() - column.maxCoeff()).max(-30).exp();
    column /= column.sum();
  }
  return pass;
}

Correction::Correction(const PointSet& points, int left_out)
    : centre_(bytes_of(points.examples).cast<float>().rowwise().mean()),
      trust_(Eigen::MatrixXf::Constant(1, 1, tuning::kExternalTrust)),
      slopes_(Eigen::MatrixXf::Zero(points.classes(), centre_.size() + 1)) {
  std::vector<int> taught;
  for (int i = 0; i < points.size(); ++i) {
    if (points.folds[i] != left_out) taught.push_back(i);
  }
  Random random(0, Purpose::trees, left_out + 1);
  hidden_ =
      random_weights(std::min(points.size() / tuning::kPointsOfUnit, tuning::kMostUnits), slopes_.cols(), random);
  output_ = random_weights(points.classes(), hidden_.rows(), random);
  const auto precision = static_cast<float>(tuning::kWeightPrecision);
  Eigen::VectorXf precisions = Eigen::VectorXf::Constant(slopes_.cols(), precision);
  precisions[centre_.size()] = 1;

  Adam adam({&trust_, &slopes_, &hidden_, &output_}, 400 + tuning::kIterations * count(taught) / kBatch);
  std::vector<int> batch = taught;
  batch.resize(std::min(count(taught), kBatch));
  while (!adam.is_done() && !batch.empty()) {
    check_interruption();
    for (int i = 0; i < kBatch && count(taught) > kBatch; ++i) batch[i] = taught[random.below(count(taught))];
    Pass pass = forward(points, batch);
    Eigen::MatrixXf& residuals = pass.probabilities;
    for (int i = 0; i < count(batch); ++i) {
      float& own = residuals(points.examples.classes[batch[i]], i);
      const double belief = (1 - tuning::kWrongLabels) * own / label_probability(own, points.classes());
      own -= 1;
      residuals.col(i) *=
          static_cast<float>(points.examples.weights[batch[i]] * belief * ratio(taught.size(), batch.size()));
    }
    const Eigen::MatrixXf at_units = (pass.units.array() > 0).select(output_.transpose() * residuals, 0);
    const float of_trust = residuals.cwiseProduct(pass.external).sum() +
                           2 * precision * (trust() - static_cast<float>(tuning::kExternalTrust));
    adam.descend({Eigen::MatrixXf::Constant(1, 1, of_trust),
                  residuals * pass.inputs.transpose() + slopes_ * precisions.asDiagonal(),
                  at_units * pass.inputs.transpose() + hidden_ * precisions.asDiagonal(),
                  residuals * pass.units.transpose() + precision * output_});
    trust_ = trust_.cwiseMax(0);
  }
}

Eigen::MatrixXf Correction::predict(const PointSet& points, const std::vector<int>& chosen) const {
  return forward(points, chosen).probabilities;
}

Patch Correction::additions(const Descriptions& pixels, const Window& window) const {
  const auto scores_under = [&](const Eigen::MatrixXf& weights) {
    const Matrix slopes = weights.leftCols(centre_.size()).cast<double>() / kByteSpread;
    return linear_scores(pixels, slopes, weights.rightCols(1).cast<double>() - slopes * centre_.cast<double>(),
                         window);
  };
  Patch sums = scores_under(slopes_);
  constexpr int kUnitsAtOnce = 16;  // Each is a plane of the tile.
  for (int first = 0; first < hidden_.rows(); first += kUnitsAtOnce) {
    const int size = std::min(kUnitsAtOnce, static_cast<int>(hidden_.rows()) - first);
    Patch units = scores_under(hidden_.middleRows(first, size));
    for (float& value : units.values) value = std::max(value, 0.0F);
    const Eigen::MatrixXf by_row = output_.middleCols(first, size).transpose();
    Patch part = Patch::unset(window, sums.bands);
    transform_planes(units.values, std::vector<float>(size),
                     {by_row.data(), static_cast<std::size_t>(by_row.size())}, std::numeric_limits<float>::max(),
                     part.values);
    std::ranges::transform(sums.values, part.values, sums.values.begin(), std::plus{});
  }
  return sums;
}

Eigen::MatrixXf held_out_corrections(const Communicator& comm, const PointSet& points) {
  return held_out(comm, points, [&](int fold, const std::vector<int>& members) {
    return Correction(points, fold).predict(points, members);
  });
}

}  // namespace potters
