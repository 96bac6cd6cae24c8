#pragma once

#include "geo/image.hpp"
#include "mapping/segmenter.hpp"

namespace potters {

/// Writes the maps and previews of a fitted target into `folder`. Returns the pixels of each class. Collective.
/// Throws Status::interrupted on a request to stop.
std::vector<std::int64_t> write_target_maps(Context& context, const Image& image, const TrainedModel& model,
                                            const Settings& settings, const Lattice& lattice, const Fit& fit,
                                            const fs::path& folder);

}  // namespace potters
