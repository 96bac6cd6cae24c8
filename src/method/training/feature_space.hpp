#pragma once

#include "method/records/trained_model.hpp"
#include "method/training/scene_pool.hpp"

namespace potters {

/// The bands as the model sees them.
struct FeatureSpace {
  Projection projection;
  Moments moments;  ///< Of all valid pixels' bands: exact, or else estimated over the gaps.
  std::vector<Moments> class_moments;
  Matrix spectra;  ///< The pool's sample, with its gaps filled.
  std::vector<int> unused_bands;
};

/// Principal components: as many as `components` says, or all of a few bands. Of many bands, the robust preset
/// keeps the leading ones and adds the directions among the rest that part the classes.
FeatureSpace learn_features(const ScenePool& pool, const TrainOptions& options, const std::string& image_name);

/// That choice, from the moments of the whole image and of its classes, whose counts are their numbers of samples.
Projection discriminant_components(const Moments& image, const std::vector<Moments>& classes);

}  // namespace potters
