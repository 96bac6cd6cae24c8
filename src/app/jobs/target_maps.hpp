#pragma once

#include "geo/rasters/image.hpp"
#include "method/stages/stages.hpp"
#include "products/maps/map_writer.hpp"

namespace potters {

/// The sums of a run's map.
struct RunTally : MapTally {
  double mean_novelty = 0;
  std::vector<std::int64_t> zone_pixels;
};

/// What `Run::preview` is to be for an image that a model maps. Both must outlive it.
std::function<Patch(const Patch&, const Window&)> image_preview(const Image& image, const TrainedModel& model);

/// The last stage: writes the maps and previews as `write_maps` does. `labels` may be null. Collective.
RunTally maps_stage(const Run& run, const GeoGrid& grid, const Segmentation& done, const TargetLabels* labels,
                    const fs::path& folder, MapArrays* arrays = nullptr);

}  // namespace potters
