#pragma once

// What the jobs share that make a new run's folder from a finished one.

#include "base/files/json_file.hpp"
#include "products/maps/map_writer.hpp"

namespace potters {

/// Throws unless it has so many classes. Not collective.
Json read_summary(const fs::path& run, int classes);

/// Gives a summary the pixels and the expected accuracy of the new map, and writes it into `folder` with a report.
/// Previews that the folder lacks come from the old `run`. Not collective.
void write_derived_report(Json summary, const MapTally& tally, const GeoGrid& grid, const fs::path& run,
                          const fs::path& folder);

/// If the summary is of a run with a prior map, which lies in the folder `with_prior`: writes transitions.csv for
/// the map in `folder`, and puts the largest in the summary. Collective.
void write_transitions(const Communicator& comm, const fs::path& folder, const fs::path& with_prior, Json& summary);

/// Copies the rasters that do not depend on the classes. Not collective.
void copy_notes(const fs::path& run, const fs::path& folder);

}  // namespace potters
