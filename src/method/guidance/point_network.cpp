#include "method/guidance/point_network.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/core/wide_loops.hpp"
#include "base/numerics/adam.hpp"
#include "base/parallel/interruption.hpp"
#include "method/kernel/affine.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

using Bytes = Eigen::Map<const Eigen::Matrix<std::int8_t, Eigen::Dynamic, Eigen::Dynamic>>;

constexpr int kBatchPoints = 256;

Bytes bytes_of(const Examples& examples) { return {examples.rows.data(), examples.inputs, examples.size()}; }

Eigen::MatrixXf random_weights(Eigen::Index rows, Eigen::Index columns, Random& random) {
  Eigen::MatrixXf weights(rows, columns);
  for (float& weight : weights.reshaped()) weight = static_cast<float>(random.normal() / std::sqrt(2 * columns));
  return weights;
}

POTTERS_WIDE_LOOPS void to_floats(PixelRun<const std::int8_t> bytes, FloatRun values) {
  for (int b = 0; b < bytes.bands; ++b) std::copy_n(bytes.band(b), bytes.pixels, values.band(b));
}

}  // namespace

PointNetwork::Pass PointNetwork::forward(const PointSet& points, const std::vector<int>& chosen) const {
  Pass pass{Eigen::MatrixXf::Ones(weights_.centre.size() + 1, count(chosen)),
            points.log_probabilities(Eigen::indexing::all, chosen)};
  for (int i = 0; i < count(chosen); ++i)
    pass.inputs.col(i).head(weights_.centre.size()) =
        (bytes_of(points.examples).col(chosen[i]).cast<float>() - weights_.centre) / Weights::kByteSpread;
  pass.units = (weights_.hidden * pass.inputs).cwiseMax(0);
  pass.probabilities = trust() * pass.external + weights_.slopes * pass.inputs + weights_.output * pass.units;
  for (auto column : pass.probabilities.colwise()) {
    column = (column.array() - column.maxCoeff()).max(-30).exp();
    column /= column.sum();
  }
  return pass;
}

PointNetwork::PointNetwork(const PointSet& points, int left_out) {
  auto& [centre, power, slopes, hidden, output] = weights_;
  centre = bytes_of(points.examples).cast<float>().rowwise().mean();
  power = Eigen::MatrixXf::Constant(1, 1, tuning::kExternalTrust);
  slopes = Eigen::MatrixXf::Zero(points.classes(), centre.size() + 1);
  std::vector<int> taught;
  for (int i = 0; i < points.size(); ++i) {
    if (points.folds[i] != left_out) taught.push_back(i);
  }
  Random random(0, Purpose::trees, left_out + 1);
  hidden =
      random_weights(std::min(points.size() / tuning::kPointsOfUnit, tuning::kMostUnits), slopes.cols(), random);
  output = random_weights(points.classes(), hidden.rows(), random);
  const auto precision = static_cast<float>(tuning::kWeightPrecision);
  Eigen::VectorXf precisions = Eigen::VectorXf::Constant(slopes.cols(), precision);
  precisions[centre.size()] = 1;

  Adam adam({&power, &slopes, &hidden, &output}, 400 + tuning::kIterations * count(taught) / kBatchPoints);
  std::vector<int> batch = taught;
  batch.resize(std::min(count(taught), kBatchPoints));
  while (!adam.is_done() && !batch.empty()) {
    check_interruption();
    for (int i = 0; i < kBatchPoints && count(taught) > kBatchPoints; ++i)
      batch[i] = taught[random.below(count(taught))];
    Pass pass = forward(points, batch);
    Eigen::MatrixXf& residuals = pass.probabilities;
    for (int i = 0; i < count(batch); ++i) {
      float& own = residuals(points.examples.classes[batch[i]], i);
      const double belief = (1 - tuning::kWrongLabels) * own / label_probability(own, points.classes());
      own -= 1;
      residuals.col(i) *=
          static_cast<float>(points.examples.weights[batch[i]] * belief * ratio(taught.size(), batch.size()));
    }
    const Eigen::MatrixXf at_units = (pass.units.array() > 0).select(output.transpose() * residuals, 0);
    const float of_trust = residuals.cwiseProduct(pass.external).sum() +
                           2 * precision * (trust() - static_cast<float>(tuning::kExternalTrust));
    adam.descend({Eigen::MatrixXf::Constant(1, 1, of_trust),
                  residuals * pass.inputs.transpose() + slopes * precisions.asDiagonal(),
                  at_units * pass.inputs.transpose() + hidden * precisions.asDiagonal(),
                  residuals * pass.units.transpose() + precision * output});
    power = power.cwiseMax(0);
  }
}

Eigen::MatrixXf PointNetwork::predict(const PointSet& points, const std::vector<int>& chosen) const {
  return forward(points, chosen).probabilities;
}

Plane<float> PointNetwork::add_to(Pipeline& pipeline, Plane<std::int8_t> placed_inputs) const {
  struct Layers {
    AffineMap hidden;
    AffineMap output;  ///< From the inputs and then the units.
    RunBuffer<float> values;
  };
  const auto on_bytes = [&](const Eigen::MatrixXf& weights) {
    const Matrix slopes = weights.leftCols(weights_.centre.size()).cast<double>() / Weights::kByteSpread;
    return std::pair(slopes, Vector(weights.rightCols(1).cast<double>() - slopes * weights_.centre.cast<double>()));
  };
  const auto [to_units, unit_biases] = on_bytes(weights_.hidden);
  const auto [direct, biases] = on_bytes(weights_.slopes);
  Matrix to_classes(direct.rows(), direct.cols() + weights_.output.cols());
  to_classes.leftCols(direct.cols()) = direct;
  to_classes.rightCols(weights_.output.cols()) = weights_.output.cast<double>();

  Step& step = pipeline.add("network");
  const auto inputs = step.reads(placed_inputs);
  const auto additions = step.makes(static_cast<int>(weights_.slopes.rows()));
  auto& layers = step.keeps<Layers>(Layers{AffineMap(to_units, unit_biases, 0), AffineMap(to_classes, biases)});
  step.on_strip = [=, &layers](const Window& strip) {
    constexpr int kPixelsAtOnce = 128;  // So that the layers stay in the first-level cache.
    const PixelRun<const std::int8_t> bytes = inputs(strip);
    const FloatRun out = additions(strip);
    for (int first = 0; first < bytes.pixels; first += kPixelsAtOnce) {
      const int size = std::min(kPixelsAtOnce, bytes.pixels - first);
      const FloatRun values = layers.values.reshape(layers.output.inputs, size);
      to_floats(bytes.part(first, size), values);
      apply_affine(layers.hidden, values.some_bands(0, bytes.bands),
                   values.some_bands(bytes.bands, layers.hidden.outputs));
      apply_affine(layers.output, values, out.part(first, size));
    }
  };
  return additions;
}

Eigen::MatrixXf held_out_predictions(const Communicator& comm, const PointSet& points) {
  return held_out(comm, points, [&](int fold, const std::vector<int>& members) {
    return PointNetwork(points, fold).predict(points, members);
  });
}

}  // namespace potters
