#pragma once

#include "method/evidence/observer.hpp"
#include "method/model/mixture.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// Updates the posterior of every Gaussian from all valid pixels, by one pass over the image and one allreduce; and
/// again while the means still move, as they do under a low trust. Collective.
/// Unless `every_pixel`, a large image is seen through evenly spaced stripes.
void update_posterior(const Communicator& comm, const Survey& image, const Observer& observer,
                      const RobustModel& robust, bool every_pixel, Mixture& mixture);

/// A pass over so many valid pixels sees one stripe of rows in this many.
int posterior_stride(std::int64_t pixels, bool every_pixel);

}  // namespace potters
