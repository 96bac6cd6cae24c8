#include "app/jobs/series_years.hpp"

#include <numeric>
#include "app/jobs/areas.hpp"
#include "app/jobs/inputs.hpp"
#include "app/jobs/run_files.hpp"
#include "app/jobs/summary.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/stretches.hpp"
#include "products/series/series_maps.hpp"

namespace potters {

namespace {

/// A second name for each file under a folder, but for the summary, which is to be written anew.
void link_made_files(const fs::path& from, const fs::path& to) {
  for (const fs::path& path : fs::recursive_directory_iterator(from)) {
    const fs::path name = path.lexically_relative(from);
    if (fs::is_directory(path)) make_folder(to / name);
    if (!fs::is_directory(path) && name != kSummaryFile) link_or_copy(path, to / name);
  }
}

bool has_sound_record(const fs::path& folder) {
  try {
    return !RunRecord::read(folder).classes.empty();
  } catch (const Error&) {
    return false;
  }
}

RunRecord record_of_year(const SeriesRecord& series, int year, const GeoGrid& grid, const Legend& legend,
                         const YearFacts& facts, const MapTally& tally) {
  RunRecord record{
      .version = kVersion,
      .width = grid.width,
      .height = grid.height,
      .valid_pixels = std::reduce(tally.class_pixels.begin(), tally.class_pixels.end()),
      .sweeps = facts.sweeps,
      .converged = facts.sweeps < SegmentOptions().max_sweeps,
      .interactions = std::vector(legend.size(), std::vector<double>(legend.size())),
      .confidence = "the probability of the class by all the years, but at most their own mean confidence",
      .verdict = {.text = "This map is one year of a series, and makes no estimate of its accuracy. "
                          "Check it at random places with `potters suggest --random`."}};
  for (const LandClass& entry : legend) record.classes.push_back({entry});
  add_areas(record, tally, grid);
  record.details["series"] = {{"name", series.years[year].name},
                              {"number", series.years[year].number},
                              {"filled_pixels", record.valid_pixels - facts.seen}};
  if (year > 0) {
    record.details["prior"] = {
        {"pixels", record.valid_pixels},
        {"classes", Json::array()},
        {"meaning", fmt::format("The prior map is {}, the year before in the series. change.tif is the probability "
                                "that the class has changed since.",
                                series.years[year - 1].name)}};
  }
  return record;
}

}  // namespace

YearFolders::YearFolders(Context& context, const SeriesJob& job, SeriesRecord& record, fs::path work)
    : context_(context), job_(job), series_(record), work_(std::move(work)) {
  for (const SeriesRecord::Year& year : record.years)
    stagings_.push_back(
        std::make_unique<Staging>(context.comm, fs::path(job.out) / year.name, "segment", Staging::Writers::root));
}

fs::path YearFolders::made(int year) const { return work_ / fmt::format("year-{}", year); }

void YearFolders::write(int year, const SeriesInputs& inputs, const Legend& legend, const YearFacts& facts,
                        const SeriesStages& stages, const BeliefStore& beliefs, const BeliefStore* before) {
  const Communicator& comm = context_.comm;
  enter_stage("maps");
  if (comm.ask_root([&] { return has_sound_record(made(year)); })) return;
  const auto scope = context_.timings.measure(Phase::write);
  discard_together(comm, made(year));
  comm.on_root([&] { make_folder(made(year)); });
  const GeoGrid& grid = inputs.area->grid();
  const MapTally tally =
      write_maps(context_,
                 {.grid = grid,
                  .partition = *inputs.tiles,
                  .facts = {.legend = legend, .prior_legend = &legend, .change = "the class has changed"},
                  .add_steps =
                      [&](Pipeline& pipeline) {
                        return add_year_planes(pipeline, beliefs, before, stages.add_allowed(pipeline, year));
                      },
                  .writes_probabilities = job_.probabilities || std::ranges::count(job_.write, "probabilities") > 0,
                  .wanted = job_.write},
                 made(year));
  comm.on_root([&] { record_of_year(series_, year, grid, legend, facts, tally).write(made(year)); });
}

RunRecord YearFolders::count_year(int year) {
  const Communicator& comm = context_.comm;
  RunRecord record;
  comm.agree([&] { record = RunRecord::read(made(year)); });
  SeriesRecord::Year& own = series_.years[year];
  own.filled_pixels = record.details["series"].at("filled_pixels");
  comm.on_root([&] { link_made_files(made(year), folder(year)); });

  const RunFolder run(comm, made(year));
  const AreaCount counted(context_, {.run = own.name}, run);
  counted.table(false).list_classes(counted.regions(), counted.cells(),
                                    [&](const AreaRow& row) { own.areas.push_back(row); });
  if (const Transitions* transitions = counted.transitions()) {
    transitions->list(counted.regions(), counted.cells(), counted.has_areas(),
                      [&](const AreaRow& row) { own.transitions.push_back(row); });
    write_transitions(comm, folder(year), *transitions, counted.cells(), counted.has_areas(), record);
    own.changed_share = record.change->changed_share;
  }
  estimate(year, run);
  return record;
}

void YearFolders::estimate(int year, const RunFolder& run) {
  const std::optional<LabelInput> truth = truth_of_year(job_, series_, year);
  if (!truth) return;
  const std::optional<LabelInput> before = truth_of_year(job_, series_, year - 1);
  SeriesRecord::Year& own = series_.years[year];
  const AreaCount counted(
      context_,
      {.run = own.name, .truth = *truth, .recode = job_.recode, .earlier_field = before ? before->field : ""}, run);
  AreaTable table = counted.table(false);
  for (const std::string& limit : table.limits())
    context_.log.warn(fmt::format("{}, in {}: {}", truth->path, own.name, limit));
  own.accuracy = counted.assessment().at("stratified").at("overall_accuracy");
  own.areas.clear();
  table.list_classes(counted.regions(), counted.cells(), [&](AreaRow row) {
    // With no truth of the year before, that year's map would be taken as true.
    if (!before) std::tie(row.gain, row.loss) = std::pair(Hectares{row.gain.mapped}, Hectares{row.loss.mapped});
    own.areas.push_back(std::move(row));
  });
  if (!before) return;
  own.transitions.clear();
  table.list_transitions(counted.regions(), counted.cells(),
                         [&](const AreaRow& row) { own.transitions.push_back(row); });
}

void YearFolders::describe(std::vector<RunRecord> records) {
  context_.comm.on_root([&] {
    for (int year = 0; year < count(records); ++year) {
      records[year].details.update(series_.details);
      records[year].recipe = series_.recipe;
      write_run_files(records[year], folder(year));
    }
  });
}

void YearFolders::commit() {
  for (int year = 0; year < count(stagings_); ++year) {
    const fs::path out = fs::path(job_.out) / series_.years[year].name;

    commit_run(*stagings_[year], out, names_of_earlier_run(out), context_.log);
  }
}

}  // namespace potters
