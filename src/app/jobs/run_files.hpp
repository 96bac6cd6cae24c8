#pragma once

#include "base/files/staging.hpp"
#include "products/delivery/transitions.hpp"
#include "products/maps/map_writer.hpp"
#include "products/maps/run_record.hpp"

namespace potters {

// What the jobs share that write a run's folder.

/// The summary, the settings and the report. Not collective.
void write_run_files(const RunRecord& record, const fs::path& folder);

/// Gives the record of an earlier map the pixels and the expected accuracy of one that is made from it.
void update_record(RunRecord& record, const MapTally& tally, const GeoGrid& grid);

/// Copies the previews of the earlier `run` that the record needs and the folder lacks. Not collective.
void copy_previews(const RunRecord& record, const fs::path& run, const fs::path& folder);
/// Copies the rasters that do not depend on the classes, or those whose names start so. Not collective.
void copy_notes(const fs::path& run, const fs::path& folder, const std::string& start = "");

/// If the record is of a run with a prior map, which lies in the folder `with_prior`: writes transitions.csv for
/// the map in `folder`, and puts the largest in the record. Collective.
void write_transitions(const Communicator& comm, const fs::path& folder, const fs::path& with_prior,
                       RunRecord& record);

/// The same from the cells of the whole map.
void write_transitions(const Communicator& comm, const fs::path& folder, const Transitions& transitions,
                       const std::vector<RegionCell>& cells, bool has_areas, RunRecord& record);

/// Puts a staged run in the place of whatever run `out` holds, and removes the `outdated` names. Collective.
void commit_run(Staging& staging, const fs::path& out, const std::vector<std::string>& outdated, Log& log);

}  // namespace potters
