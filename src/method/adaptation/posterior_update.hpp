#pragma once

#include "method/evidence/observer.hpp"
#include "method/model/mixture.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// Updates the posterior of every Gaussian by one pass over the image and one allreduce. Returns whether the means
/// have settled, which under a low trust takes several passes. Unless `every_pixel`, a large image is seen through
/// evenly spaced stripes. Collective.
bool update_posterior(const Communicator& comm, const Survey& image, const Observer& observer,
                      const RobustModel& robust, bool every_pixel, Mixture& mixture);

/// A pass over so many valid pixels sees one stripe of rows in this many.
int posterior_stride(std::int64_t pixels, bool every_pixel);

}  // namespace potters
