#pragma once

#include "model/trained_model.hpp"
#include "training/cross_validation.hpp"

namespace potters {

/// Everything the robust preset adds to a model. `spectra` is a sample of all the external image's valid pixels,
/// one a column, and `useful_bands` are those that are not redundant. Every rank works out the same result by
/// itself.
RobustModel train_robust(const TrainedModel& model, const TrainingSample& sample, const Matrix& spectra,
                         const std::vector<int>& useful_bands, const TrainOptions& options);

}  // namespace potters
