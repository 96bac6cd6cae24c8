#pragma once

#include "method/evidence/feature_map.hpp"
#include "method/model/mixture.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

struct PosteriorUpdate {
  Mixture mixture;
  bool is_settled =
      false;  ///< Whether the means have all but stopped, which under a low trust takes several passes.
};

/// Updates the posterior of every Gaussian by one pass and one allreduce. Unless `every_pixel`, a large image is
/// seen through the survey's sampled blocks. Collective.
PosteriorUpdate update_posterior(const Communicator& comm, const Survey& image, const FeatureMap& feature_map,
                                 const RobustModel& robust, bool every_pixel, const Mixture& mixture);

/// About how many of an image's valid pixels such a pass sees.
std::int64_t posterior_pixels(std::int64_t valid_pixels, int bands, bool every_pixel);

}  // namespace potters
