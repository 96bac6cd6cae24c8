#pragma once

#include "method/guidance/point_set.hpp"

namespace potters {

/// What the points add to the external labels' log probabilities, once those are tempered: a linear function of
/// the inputs, and a layer of hidden units that is as wide as the points can afford.
class PointNetwork {
 public:
  struct Weights {
    /// The network sees an input's byte less its centre, over this; about its standard deviation.
    static constexpr float kByteSpread = 64;

    Eigen::VectorXf centre;
    Eigen::MatrixXf trust;   ///< 1 × 1.
    Eigen::MatrixXf slopes;  ///< Classes × the inputs and a bias.
    Eigen::MatrixXf hidden;  ///< Units × the same.
    Eigen::MatrixXf output;  ///< Classes × units.
  };

  /// Maximum a posteriori on the points outside a fold, allowing for wrong labels; on all for a `left_out` of -1.
  PointNetwork(const PointSet& points, int left_out);

  [[nodiscard]] const Weights& weights() const { return weights_; }
  /// The power of the external probabilities.
  [[nodiscard]] float trust() const { return weights_.trust(0, 0); }
  [[nodiscard]] bool has_hidden_units() const { return weights_.hidden.rows() > 0; }

  /// Each class's corrected probability of some of the points, a column a point.
  [[nodiscard]] Eigen::MatrixXf predict(const PointSet& points, const std::vector<int>& chosen) const;
  /// A band a class, to be added to the tempered log probabilities. `inputs` are as PointSet has them.
  [[nodiscard]] Plane<float> add_to(Pipeline& pipeline, Plane<std::int8_t> inputs) const;

 private:
  /// Some points on their way through.
  struct Pass {
    Eigen::MatrixXf inputs;  ///< Standardised, and last a row of ones.
    Eigen::MatrixXf external;
    Eigen::MatrixXf units;
    Eigen::MatrixXf probabilities;
  };
  [[nodiscard]] Pass forward(const PointSet& points, const std::vector<int>& chosen) const;

  Weights weights_;
};

/// Each point's probabilities under a network that has not seen its fold. Collective.
Eigen::MatrixXf held_out_predictions(const Communicator& comm, const PointSet& points);

}  // namespace potters
