#pragma once

#include <vector>

#include "method/records/alignment.hpp"
#include "method/records/calibration.hpp"
#include "method/records/forest.hpp"
#include "method/records/layer_model.hpp"
#include "method/records/squares.hpp"
#include "method/records/tuning.hpp"

namespace potters {

/// How well the classes explain labelled pixels that they were not fitted to, in nats a pixel over small squares.
struct Typicality {
  double low = 0;     ///< The first percentile. A target's square below it is badly explained.
  double spread = 1;  ///< From there to the median.
  Squares squares;    ///< A few hundred of them.
};

/// Pixels to grow a forest from.
struct Examples {
  [[nodiscard]] int size() const { return static_cast<int>(classes.size()); }
  [[nodiscard]] const std::int8_t* row(int i) const { return &rows[std::ptrdiff_t{i} * inputs]; }
  void add(const std::int8_t* bytes, int k, double weight) {
    rows.insert(rows.end(), bytes, bytes + inputs);
    classes.push_back(k);
    weights.push_back(weight);
  }

  int inputs = 0;
  std::vector<std::int8_t> rows;  ///< Each one's inputs in turn.
  std::vector<int> classes;
  std::vector<double> weights;
};

/// What the robust preset learns beyond the paper's model.
struct RobustModel {
  std::vector<Gaussian> gaussians;  ///< In the order of their classes; each class's weights sum to 1.
  double spatial_weight = 1;        ///< 1 / w
  Matrix reference;                 ///< The covariance of the external features, outliers aside.
  Typicality typicality;
  Calibration calibration;
  double held_out_accuracy = 0;
  Radiometry radiometry;

  double tails = 0;        ///< The degrees of freedom that make each Gaussian a Student-t; 0 for none.
  Matrix band_covariance;  ///< Of the external image, for gaps.
  double pixel_size = 0;   ///< In metres; 0 if unknown.
  /// Kinds of land in the external image that its labels leave out. Each weight is a share of that image.
  std::vector<Gaussian> unlabelled;
  Vector kind_support;  ///< Of each kind: the share of the samples that find it.
  double coverage = 1;  ///< The share of the land around the labels that is labelled.
  Descriptor descriptor;
  Examples examples;  ///< Of the known classes, followed by the unlabelled kinds.
  Forest forest;      ///< Grown from those. It may have no trees.
  double forest_weight = 0;
  std::vector<LayerModel> layers;

  // How the model is meant to be run.
  double share_power = tuning::kSharePower;  ///< On the class shares π, in the prior.
  double trust = tuning::kTrust;
  double tolerance = tuning::kTolerance;

  [[nodiscard]] int unlabelled_kinds() const { return unlabelled.empty() ? 0 : unlabelled.back().owner + 1; }
};

}  // namespace potters
