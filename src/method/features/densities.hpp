#pragma once

#include <optional>
#include <vector>

#include "base/core/memo.hpp"
#include "method/features/features.hpp"
#include "method/kernel/densities.hpp"

namespace potters {

/// Each class's density, a mixture of Student-t, over the bands that each pixel has.
class Densities {
 public:
  /// `gaussians` are in the order of their classes, with their weights within them. `tails` are the degrees of
  /// freedom, or 0 for Gaussians.
  Densities(std::vector<Gaussian> gaussians, int classes, double tails);
  /// As the components of one class.
  static Densities pooled(std::vector<Gaussian> gaussians, double tails);
  /// With a class for each.
  static Densities apart(std::vector<Gaussian> gaussians, double tails);

  /// One band a class, in nats. A pixel with gaps is put on the scale of one without, by what a typical pixel gains
  /// or loses through those gaps.
  /// To be compared with those of a `rival`, they take its allowance for gaps.
  [[nodiscard]] Patch evaluate(const Features& features, const Densities* rival = nullptr) const;
  /// Each Gaussian's expected statistics of the whole features. See mixture_sums for `shares`.
  [[nodiscard]] std::vector<Moments> moments(const Features& features, const Patch* shares = nullptr) const;

 private:
  /// The Gaussians as one set of bands shows them.
  struct Marginals {
    Terms terms;
    double typical = 0;  ///< The log density of a typical pixel, less the weights' part.
  };

  /// Factorising every Gaussian costs as much as thousands of pixels, so the latest are kept.
  [[nodiscard]] std::shared_ptr<const Marginals> marginals(const GapView& view) const;
  /// What a typical pixel loses through the gaps.
  [[nodiscard]] double lift(const GapView& view) const {
    return marginals(whole_)->typical - marginals(view)->typical;
  }

  std::vector<Gaussian> gaussians_;
  int classes_;
  double tails_;
  GapView whole_;
  std::shared_ptr<Memo<std::string, Marginals>> known_;
};

}  // namespace potters
