#pragma once

#include "method/training/feature_space.hpp"
#include "method/training/training_sample.hpp"

namespace potters {

/// Begins the robust preset's part of a model with all that takes a pixel to the forest's inputs. Collective.
TrainingSample learn_inputs(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                            const FeatureSpace& space, TrainedModel& model);

/// Adds all that part to a model that has the paper's. Collective.
void train_robust(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                  const FeatureSpace& space, const TrainOptions& options, TrainedModel& model);

/// `spectra` has a pixel a column, and `filled` is the same with its gaps filled.
Radiometry learn_radiometry(const Matrix& spectra, const Matrix& filled, const std::vector<int>& useful_bands);

}  // namespace potters
