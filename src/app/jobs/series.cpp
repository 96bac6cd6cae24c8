#include "app/jobs/inputs.hpp"
#include "app/jobs/mapping_job.hpp"
#include "app/jobs/series_years.hpp"
#include "app/options/recipe.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/stretches.hpp"

#include "products/series/series_maps.hpp"
#include "products/series/series_report.hpp"

namespace potters {

namespace {

/// Of the job's inputs and options: for its rasters, and for all that it writes. Both are 0 if its inputs are not
/// all files. Collective.
std::pair<std::uint64_t, std::uint64_t> series_keys(const Communicator& comm, const SeriesJob& job,
                                                    const Options& options) {
  using enum Option::Bearing;
  std::vector<std::string> paths = job.input;
  std::ranges::remove_copy(job.images, std::back_inserter(paths), kNoEntry);
  paths.insert(paths.end(), {job.reading.legend, job.grid, Box::parse(job.aoi) ? "" : job.aoi});
  const std::uint64_t of_maps = shared_stamp(
      comm, paths, json_text({kVersion, options.identity(fit), options.identity(input), options.identity(maps)}));
  return {of_maps, of_maps == 0
                       ? 0
                       : shared_stamp(comm, files_of(job.truth), json_text({of_maps, options.identity(report)}))};
}

std::vector<std::string> history_names() {
  std::vector<std::string> names = RasterLayer::file_names(kLastChangeFile);
  std::ranges::copy(RasterLayer::file_names(kChangesFile), std::back_inserter(names));
  return names;
}

/// Throws if the outputs would replace an input, or a run's own files. Collective.
void protect_from_series(Context& context, const SeriesJob& job, const SeriesRecord& record) {
  std::vector<std::string> inputs = files_of(job.truth);
  inputs.insert(inputs.end(), job.input.begin(), job.input.end());
  inputs.insert(inputs.end(), job.images.begin(), job.images.end());
  inputs.insert(inputs.end(), {job.reading.legend, job.grid});
  std::vector<std::string> names = history_names();
  names.insert(names.end(), {"areas.csv", "transitions.csv"});
  for (const SeriesRecord::Year& year : record.years) {
    names.push_back(year.name);
    for (const std::string& file : map_file_names()) {
      if (file.ends_with(".tif")) names.push_back(year.name + "/" + file);
    }
  }
  protect_inputs(context, inputs, job.out, names);
  context.comm.on_root([&] {
    if (fs::exists(fs::path(job.out) / kSummaryFile))
      throw bad_input("{}: is the folder of a run, whose report would be lost; give another --out", job.out);
  });
}

SeriesYear result_of_year(const SeriesRecord::Year& year, const RunRecord& own) {
  return {year.name, year.number, year.filled_pixels, year.changed_share, own.map()};
}

/// The result of the series in a folder; nothing unless it is whole, and has that key. Collective.
std::optional<SeriesResult> finished_series(const Communicator& comm, const fs::path& folder,
                                            const std::string& key) {
  SeriesResult result;
  bool is_whole = false;
  try {
    const SeriesRecord record = SeriesRecord::read(folder);
    is_whole = record.key == key;
    for (const SeriesRecord::Year& year : record.years) {
      result.years.push_back(result_of_year(year, RunRecord::read(folder / year.name)));
      is_whole = is_whole && fs::exists(folder / year.name / "classes.tif");
    }
  } catch (const Error&) {
    is_whole = false;
  }
  return comm.total(is_whole ? 0 : 1) == 0 ? std::optional(result) : std::nullopt;
}

/// The folder in `all` for the work under that key. It is empty unless the job resumes. Collective.
fs::path claim_work(Context& context, const fs::path& all, std::uint64_t key, bool resumes) {
  fs::path own = all / fmt::format("{:016x}", key);
  const auto has = [&](const fs::path& folder) {
    return context.comm.ask_root([&] { return fs::exists(folder); });
  };
  if (resumes && key != 0 && has(own)) return own;
  if (resumes && has(all))
    context.log.warn(
        fmt::format("{}: was kept for other inputs or options, so the series starts afresh", all.string()));
  discard_together(context.comm, all);
  context.comm.on_root([&] { make_folder(own); });
  return own;
}

/// Unless some `work` has taken its room already. Collective.
void warn_of_little_disk(Context& context, const SeriesJob& job, const SeriesInputs& inputs, int classes,
                         const fs::path& work) {
  const double needed = static_cast<double>(context.comm.total(std::llround(inputs.tiles->pixels()))) *
                        (count(inputs.years) + 2) * BeliefStore::pixel_bytes(classes);
  const auto room = static_cast<double>(disk_share(job.out, 1));
  if (std::error_code absent; room > 0 && needed > room && fs::is_empty(work, absent))
    context.log.warn(fmt::format("{}: has {} free, and the series may keep up to {} there while it runs", job.out,
                                 format_bytes(room), format_bytes(needed)));
}

/// Stages all the outputs.
SeriesResult make_series(Context& context, const SeriesJob& job, SeriesRecord& record, const Staging& staging,
                         YearFolders& folders, const fs::path& work, std::uint64_t key) {
  const Stoppable stoppable(context.comm.size() > 1 ? staging / Staging::kStopFlag : "");
  enter_stage("survey");
  SeriesInputs inputs(context, job, record);
  const SharedLegend legend = inputs.meet_classes(context);
  const YearChain chain(count(legend.classes), forbidden_transitions(job.forbidden, legend.classes));
  warn_of_little_disk(context, job, inputs, count(legend.classes), work);

  SeriesStages stages({context, inputs.years, *inputs.area, *inputs.tiles, legend, chain, work, key});

  std::vector<YearFacts> facts;
  try {
    facts = stages.go_forward();
    check_years(inputs.years, facts, context.log);
  } catch (const Error& error) {
    // A mended input has another key, so the work is of no more use.
    if (error.status() == Status::bad_input) discard_together(context.comm, work.parent_path());
    throw;
  }
  stages.go_back([&](int year, const BeliefStore& beliefs, const BeliefStore* before) {
    record.years[year].by_images = facts[year].images == YearFacts::Images::used;
    folders.write(year, inputs, legend.classes, facts[year], stages, beliefs, before);
    if (year == 0) write_history(context, inputs.area->grid(), *inputs.tiles, beliefs, record, staging.folder());
  });

  SeriesResult result;
  std::vector<RunRecord> of_years;
  std::vector<fs::path> staged;
  for (int year = 0; year < count(record.years); ++year) {
    of_years.push_back(folders.count_year(year));
    staged.push_back(folders.folder(year));
    result.years.push_back(result_of_year(record.years[year], of_years.back()));
  }
  enter_stage("report");
  add_costs(record.details, context);
  folders.describe(of_years);
  context.comm.on_root([&] {
    record.write(staging.folder());
    write_file(staging / "report.html", series_report(record, staging.folder(), staged, of_years.back()));
  });
  return result;
}

}  // namespace

SeriesResult series(const SeriesJob& job) {
  Context context(job.execution);
  const Communicator& comm = context.comm;
  SeriesRecord record = name_years(job);
  require_known_rasters(job.write);
  protect_from_series(context, job, record);
  Staging staging(comm, job.out, "series");
  SeriesJob settled = job;
  const Options options = options_of(settled);
  const auto [key_of_maps, key] = series_keys(comm, job, options);
  record.key = fmt::format("{:016x}", key);
  if (const auto done = job.resume && key != 0 ? finished_series(comm, job.out, record.key) : std::nullopt) {
    context.log.note(fmt::format("{}: has this series already; without --resume it is made again", job.out));
    return *done;
  }
  record.details["settings"] = options.values();
  drop_secrets(record.details["settings"]);
  if (comm.is_root()) record.recipe = write_recipe("series", options);

  std::vector<std::string> stages = SeriesStages::stages(count(record.years), {"maps", "assembly"});
  stages.insert(stages.begin(), {"start", "survey"});
  stages.insert(stages.end(), record.years.size(), "counting");
  stages.emplace_back("report");
  const Progress progress(context.log, Progress::in_folder(job.out), stages);
  find_scratch(context, job.out);
  const fs::path kept = fs::path(job.out) / ".series.work";
  const fs::path work = claim_work(context, kept, key_of_maps, job.resume);
  SeriesResult result;
  try {
    YearFolders folders(context, job, record, work);
    result = make_series(context, job, record, staging, folders, work, key_of_maps);
    folders.commit();
  } catch (const Error& error) {
    // Any work stays, since mending the truth or making room should not cost it.
    if (std::error_code absent; comm.is_root() && fs::is_empty(work, absent)) discard(kept);
    if (error.status() != Status::interrupted) throw;
    set_stop_request(false);
    throw Error(Status::interrupted,
                fmt::format("stopped; --resume carries on from the years that are done in {}", job.out));
  }
  staging.commit(history_names(), kSeriesFile);
  discard_together(comm, kept);
  set_stop_request(false);  // One that came too late is not for the next job.
  return result;
}

}  // namespace potters
