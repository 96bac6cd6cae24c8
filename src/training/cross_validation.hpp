#pragma once

#include <vector>

#include "grid/patch.hpp"
#include "model/trained_model.hpp"

namespace potters {

/// Bounded samples of the external image, in features, the same on every rank.
struct TrainingSample {
  std::vector<Matrix> class_pixels;         ///< Of each class, one a column.
  std::vector<std::vector<Window>> places;  ///< Where each of those pixels is.
  std::vector<Window> blocks;               ///< Blocks that hold labels.
  Patch features;                           ///< Those blocks, as BlockSampler stacks them.
  std::vector<int> labels;                  ///< A class index, or -1, for each pixel of `features`.
};

/// Chooses how many Gaussians a class has, and the spatial weight, by two-fold spatial block cross-validation,
/// unless `options` fixes them. Sets those, the Gaussians, the calibration and the held-out accuracy of `robust`.
void cross_validate(const TrainedModel& model, const TrainingSample& sample, const TrainOptions& options,
                    RobustModel& robust);

}  // namespace potters
