#pragma once

#include <span>

#include "base/pipeline/pipeline.hpp"

namespace potters {

/// What the evidence knows of each pixel, as its terms build it up. All but `image` are meaningless where a pixel
/// is not valid. A step costs nothing unless its plane is read.
struct EvidencePlanes {
  ImagePlanes image;
  Plane<float> features;             ///< These two are of the first view.
  Plane<std::int8_t> forest_inputs;  ///< Absent if the model has no forest.

  /// A band a class: its likelihood times its prior, divided by exp(`log_scale`).
  Plane<float> likelihoods;
  Plane<float> log_scale;

  Plane<float> novelty;       ///< How unlike all labelled pixels each is, from 0 to 1.
  Plane<float> doubt;         ///< Each pixel's confidence is multiplied by exp(-doubt).
  Plane<float> zone;          ///< From 0.
  Plane<float> observed;      ///< The number of bands that it has.
  Plane<float> disagreement;  ///< Its part of Fit::disagreement; absent with one view.
  Plane<float> change;        ///< The chance that a prior map does not hold; NaN off it, and absent with none.
};

/// A further source of evidence, after the model's own. Any threads may use it at once.
class Term {
 public:
  virtual ~Term() = default;
  /// Adds the steps that revise what the earlier terms have left. The term outlives the pipeline.
  [[nodiscard]] virtual EvidencePlanes add_to(Pipeline& pipeline, EvidencePlanes planes) const = 0;
};

/// The weight of a second opinion: one for all pixels, or a plane.
struct BlendWeight {
  float constant = 0;
  Plane<float> of_pixels;
};

struct Blended {
  Plane<float> likelihoods;
  Plane<float> distance;  ///< The total variation distance between the two opinions.
};

/// The weighted mean of the likelihoods and of `other`, whose first bands are of those `classes`; see `blend`.
Blended add_blend(Pipeline& pipeline, Plane<float> likelihoods, Plane<float> other, std::vector<int> classes,
                  const BlendWeight& weight);

/// The likelihoods, with `additions` to the logarithms of the first classes; see `revise`.
Plane<float> add_revision(Pipeline& pipeline, Plane<float> likelihoods, Plane<float> additions, float power,
                          float least_log);

/// 0, 1, ... up to before `classes`.
std::vector<int> first_classes(int classes);

}  // namespace potters
