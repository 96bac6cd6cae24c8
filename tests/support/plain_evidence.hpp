#pragma once

#include "base/grid/patch.hpp"
#include "method/guidance/points_term.hpp"
#include "method/prior/prior_trust.hpp"

namespace potters::test {

/// The default preset from bands to confidence, as docs/model.md has it: one pixel and one formula at a time, in
/// double precision. It takes what was fitted as given, and shares no step with the product.
///
/// Each matrix has a column for each of the image's pixels, row by row, and 0 where one is not valid.
class PlainEvidence {
 public:
  /// With the model's own terms. All three must outlive it.
  PlainEvidence(const Patch& image, const TrainedModel& model, const Fit& fit);

  void add_labels(const TargetLabels& labels, const PointsTerm& fitted);
  /// For a map on the image's grid, with no confidence and no image of its own.
  void add_prior(const PriorMap& prior, const PriorTrust& trust);

  /// w e, less each pixel's largest: what the lattice sweeps over.
  [[nodiscard]] Patch tempered() const;
  /// Of the class with the largest responsibility `c`, before it is rounded.
  [[nodiscard]] Matrix confidence(const Matrix& c, const Calibration& calibration) const;

  /// What one view makes of the pixels.
  struct Opinion {
    Matrix features;
    Matrix inputs;    ///< The forest's bytes.
    Matrix mixtures;  ///< π p(x)
    Matrix novelty;
    Matrix likelihoods;  ///< With the forest's votes.
  };
  Matrix zones;
  Opinion first;
  Matrix likelihoods;  ///< exp(e)
  Matrix doubt;
  Matrix change;

 private:
  /// `value(x, y, p)` of each valid pixel.
  [[nodiscard]] Matrix each_pixel(const std::function<Vector(int, int, std::int64_t)>& value) const;
  /// The sum over the square of that radius.
  [[nodiscard]] Vector around(const Matrix& values, int x, int y, int radius) const;
  [[nodiscard]] Matrix probabilities() const;

  [[nodiscard]] Matrix choose_codes() const;
  [[nodiscard]] Vector aligned(std::int64_t p, int code, View view) const;
  [[nodiscard]] Matrix forest_inputs(const Matrix& features) const;
  [[nodiscard]] Opinion look(View view) const;

  const Patch& image_;
  const TrainedModel& model_;
  const RobustModel& robust_;
  const Fit& fit_;
  Matrix codes_;
};

}  // namespace potters::test
