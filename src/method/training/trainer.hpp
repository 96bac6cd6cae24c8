#pragma once

#include "base/parallel/context.hpp"
#include "method/records/trained_model.hpp"
#include "method/training/scene_pool.hpp"

namespace potters {

/// Throws if an option is out of range.
void check_training_options(const TrainOptions& options);

/// Learns a model from images and their labels. Collective; every rank gets the same model.
TrainedModel train_model(Context& context, const std::vector<OpenScene>& scenes, const TrainOptions& options);

/// The legend of such a model and what its forest would see of a pixel, with nothing learned of the classes.
/// Collective.
TrainedModel model_of_inputs(Context& context, const std::vector<OpenScene>& scenes);

/// A model with principal components and no classes, for the paper's baseline. Collective.
TrainedModel unlabelled_model(Context& context, const Image& image, double components);

}  // namespace potters
