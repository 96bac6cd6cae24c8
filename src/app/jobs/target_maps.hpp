#pragma once

#include "geo/rasters/image.hpp"
#include "method/stages/stages.hpp"
#include "products/maps/map_writer.hpp"

namespace potters {

/// What `Run::preview` is to be for an image that a model maps.
PreviewSink image_preview(const Image& image, const TrainedModel& model);

/// The last stage: writes the maps and previews as `write_maps` does. `labels` may be null. Collective.
MapTally maps_stage(const Run& run, const GeoGrid& grid, const Segmentation& done, const TargetLabels* labels,
                    const fs::path& folder, MapArrays* arrays = nullptr);

/// Adds to those previews the pictures of new classes that the evidence left none of. Collective.
void draw_examples(Context& context, const Image& image, const MapTally& tally, const fs::path& folder,
                   MapArrays* arrays);

}  // namespace potters
