#include "app/jobs/run_files.hpp"

#include "app/jobs/summary.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/files.hpp"
#include "geo/gdal/ground.hpp"

#include "products/maps/pictures.hpp"
#include "products/report/report.hpp"

namespace potters {

void write_run_files(const RunRecord& record, const fs::path& folder) {
  record.write(folder);
  write_file(folder / "report.html", run_report(record, folder));
}

void update_record(RunRecord& record, const MapTally& tally, const GeoGrid& grid) {
  add_areas(record, tally, grid);
  record.keys.reset();
  if (record.verdict.expected_accuracy) record.verdict.expected_accuracy = tally.mean_confidence;
}

void copy_previews(const RunRecord& record, const fs::path& run, const fs::path& folder) {
  std::vector<std::string> names{"image.png", "zones.png",  "observed.png", "novelty.png",
                                 "prior.png", "change.png", "rules.png"};
  for (const ClassRecord& entry : record.classes) {
    names.push_back(fmt::format("class_{}.png", entry.land.code));
    for (const ExamplePlace& place : entry.places) names.push_back(place.picture());
  }
  for (const std::string& name : names) {
    if (fs::exists(run / kPreviewFolder / name) && !fs::exists(folder / kPreviewFolder / name))
      copy_files(run / kPreviewFolder / name, folder / kPreviewFolder / name);
  }
}

void commit_run(Staging& staging, const fs::path& out, const std::vector<std::string>& outdated, Log& log) {
  report_removed(out, staging.commit(outdated, kSummaryFile), log);
  if (log.prints() && is_users_own(out / kSettingsFile))
    log.warn(fmt::format("{}: is your own and is kept, so this run has no record of its settings there",
                         (out / kSettingsFile).string()));
}

void write_transitions(const Communicator& comm, const fs::path& folder, const fs::path& with_prior,
                       RunRecord& record) {
  if (!record.has_prior()) return;
  const RunFolder run(comm, folder);
  std::optional<Raster> prior;
  comm.agree([&] { prior.emplace(with_prior / kPriorClassesFile, Raster::Options()); });
  write_transitions(comm, folder, {run.legend(), prior->legend()},
                    Regions().count_cells(comm, run, {.prior = &*prior}), Ground(run.grid()).known(), record);
}

void write_transitions(const Communicator& comm, const fs::path& folder, const Transitions& transitions,
                       const std::vector<RegionCell>& cells, bool has_areas, RunRecord& record) {
  record.change = transitions.largest(cells, has_areas);
  comm.on_root([&] {
    const AreaColumns columns{.of_transitions = true};
    Table table{{columns.headings()}};
    transitions.list(Regions(), cells, has_areas,
                     [&](const AreaRow& row) { table.rows.push_back(columns.cells(row)); });
    for (Table::Row& row : table.rows) row.erase(row.begin(), row.begin() + 2);  // The region.
    write_file(folder / "transitions.csv", table.csv());
  });
}

void copy_notes(const fs::path& run, const fs::path& folder, const std::string& start) {
  for (const std::string& name : note_file_names()) {
    if (name.starts_with(start) && fs::exists(run / name)) copy_files(run / name, folder / name);
  }
}

}  // namespace potters
