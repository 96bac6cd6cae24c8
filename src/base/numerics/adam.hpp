#pragma once

#include <cmath>
#include <vector>

#include "base/numerics/linear_algebra.hpp"

namespace potters {

/// Stochastic descent by Kingma and Ba's Adam (2015), with steps that shrink evenly to nothing.
class Adam {
 public:
  /// The parameters must outlive it.
  Adam(std::vector<Eigen::MatrixXf*> parameters, int steps) : parameters_(std::move(parameters)), steps_(steps) {
    for (const Eigen::MatrixXf* each : parameters_) means_.emplace_back(0 * each->array());
    squares_ = means_;
  }

  [[nodiscard]] bool is_done() const { return step_ == steps_; }

  /// Takes one step against the gradients, which are in the parameters' order.
  void descend(const std::vector<Eigen::MatrixXf>& gradients) {
    constexpr double kFirstRate = 0.02;
    constexpr float kMeanMemory = 0.9F;
    constexpr float kSquareMemory = 0.99F;
    constexpr float kNegligible = 1e-12F;  // Subnormal numbers would slow every product.
    const double rate = kFirstRate * (steps_ - step_) / steps_;
    ++step_;
    const auto size = static_cast<float>(rate * std::sqrt(1 - std::pow(kSquareMemory, step_)) /
                                         (1 - std::pow(kMeanMemory, step_)));
    for (std::size_t p = 0; p < parameters_.size(); ++p) {
      means_[p] = kMeanMemory * means_[p] + (1 - kMeanMemory) * gradients[p].array() + kNegligible;
      squares_[p] = kSquareMemory * squares_[p] + (1 - kSquareMemory) * gradients[p].array().square() + kNegligible;
      parameters_[p]->array() -= size * means_[p] / squares_[p].sqrt();
    }
  }

 private:
  std::vector<Eigen::MatrixXf*> parameters_;
  std::vector<Eigen::ArrayXXf> means_;
  std::vector<Eigen::ArrayXXf> squares_;
  int steps_;
  int step_ = 0;
};

}  // namespace potters
