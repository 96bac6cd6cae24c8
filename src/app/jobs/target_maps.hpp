#pragma once

#include "geo/rasters/image.hpp"
#include "method/stages/segmenter.hpp"
#include "products/maps/map_writer.hpp"

namespace potters {

/// Writes the maps and previews of a fitted target as `write_maps` does. Collective. Throws Status::interrupted on
/// a request to stop.
MapTally write_target_maps(Context& context, const Image& image, const TrainedModel& model,
                           const Settings& settings, const Segmenter& segmenter, const Fit& fit,
                           const fs::path& folder, MapArrays* arrays = nullptr);

}  // namespace potters
