#pragma once

#include "method/training/feature_space.hpp"

namespace potters {

/// Adds the robust preset's part to a model that has the paper's. Collective.
void train_robust(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                  const FeatureSpace& space, const TrainOptions& options, TrainedModel& model);

/// `spectra` has a pixel a column, and `filled` is the same with its gaps filled.
Radiometry learn_radiometry(const Matrix& spectra, const Matrix& filled, const std::vector<int>& useful_bands);

}  // namespace potters
