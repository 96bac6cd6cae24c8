#include "app/jobs/derived_run.hpp"

#include "app/jobs/summary.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/files.hpp"
#include "geo/gdal/ground.hpp"
#include "products/delivery/transitions.hpp"
#include "products/maps/pictures.hpp"
#include "products/report/report.hpp"

namespace potters {

Json read_summary(const fs::path& run, int classes) {
  Json summary = read_json(run / "summary.json");
  if (!summary.is_object() || count(summary.value("classes", Json())) != classes)
    throw bad_input("{}: is not the summary of the map beside it", (run / "summary.json").string());
  return summary;
}

void write_derived_report(Json summary, const MapTally& tally, const GeoGrid& grid, const fs::path& run,
                          const fs::path& folder) {
  add_areas(summary, tally, grid);
  summary.erase("keys");
  if (summary.value("expected_accuracy", Json()).is_number()) summary["expected_accuracy"] = tally.mean_confidence;
  std::vector<std::string> names{"image.png",   "zones.png", "observed.png",
                                 "novelty.png", "prior.png", "change.png"};
  for (const Json& entry : summary.at("classes"))
    names.push_back(fmt::format("class_{}.png", entry.at("code").dump()));
  for (const std::string& name : names) {
    if (fs::exists(run / kPreviewFolder / name) && !fs::exists(folder / kPreviewFolder / name))
      copy_files(run / kPreviewFolder / name, folder / kPreviewFolder / name);
  }
  write_json(folder / "summary.json", summary);
  write_file(folder / "report.html", run_report(folder));
}

void write_transitions(const Communicator& comm, const fs::path& folder, const fs::path& with_prior,
                       Json& summary) {
  if (!summary.contains("prior")) return;
  const RunFolder run(comm, folder);
  std::optional<Raster> prior;
  comm.agree([&] { prior.emplace(with_prior / kPriorClassesFile, Raster::Options()); });
  const Regions whole;
  const Transitions transitions(run.legend(), prior->legend());
  const std::vector<RegionCell> cells = whole.count_cells(comm, run, {.prior = &*prior});
  const bool has_areas = Ground(run.grid()).known();
  summary["prior"].update(transitions.largest(cells, has_areas));
  comm.on_root([&] {
    Table table;
    transitions.list(whole, cells, has_areas,
                     [&](const Table::Row& row) { table.rows.emplace_back(row.begin() + 2, row.end()); });
    write_file(folder / "transitions.csv", table.csv());
  });
}

void copy_notes(const fs::path& run, const fs::path& folder) {
  for (const std::string& name : note_file_names()) {
    if (fs::exists(run / name)) copy_files(run / name, folder / name);
  }
}

}  // namespace potters
