#pragma once

#include <vector>

#include "model/alignment.hpp"
#include "model/calibration.hpp"
#include "model/squares.hpp"

namespace potters {

/// How well the classes explain the external image itself, in nats a pixel over small squares.
struct Typicality {
  double low = 0;     ///< The first percentile. A target's square below it is badly explained.
  double spread = 1;  ///< From there to the median.
  Squares squares;    ///< A few hundred of them.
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
};

}  // namespace potters
