#pragma once

#include "app/jobs/target_maps.hpp"
#include "base/files/json_file.hpp"
#include "geo/rasters/image.hpp"
#include "method/stages/stages.hpp"
#include "potters/potters.hpp"
#include "products/maps/run_record.hpp"

namespace potters {

/// What a finished map is described from.
struct Outcomes {
  const TrainedModel* model;  ///< Null if the evidence was another program's.
  const Image& image;
  const Segmentation& done;
  const MapTally& tally;
};

/// With the options as they were `given`.
RunRecord summarise(const Outcomes& outcomes, const Json& given);
/// Adds the warnings, the ranks, and this attempt's time and memory. Collective.
void add_costs(Json& details, const Context& context);

/// The settings of `segment`, with what the model or the preset has decided.
Json segment_settings(SegmentJob settled, const Settings& settings, const TrainedModel& model);

/// Sets the pixels and the hectares of a record's classes, and the width of its map.
void add_areas(RunRecord& record, const MapTally& tally, const GeoGrid& grid);

/// The job with every default filled in.
SegmentJob settled_job(const Context& context, SegmentJob job, const Settings& settings);

/// The settings that `run` has beyond `segment`'s.
Json training_settings(RunJob job);

Accuracy to_accuracy(const Json& assessment);

}  // namespace potters
