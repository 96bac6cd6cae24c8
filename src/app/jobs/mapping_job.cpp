#include "app/jobs/mapping_job.hpp"

#include <future>

#include "app/jobs/inputs.hpp"
#include "app/jobs/run_files.hpp"
#include "app/jobs/verdict.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/routing.hpp"
#include "base/parallel/stretches.hpp"
#include "geo/gdal/file_stamps.hpp"
#include "method/stages/stage_costs.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"

#include "app/jobs/assess.hpp"

namespace potters {
namespace {

/// Truth that turns out faulty this late must not cost the map, so the error is handed back, to be thrown later.
std::exception_ptr assess_if_asked(Context& context, const SegmentJob& job, const Staging& staging, Map& map) {
  if (job.truth.path.empty()) return nullptr;
  try {
    map.accuracy = assess_staged(context, {.truth = job.truth, .options = job.assessment}, staging);
    return nullptr;
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    return std::make_exception_ptr(bad_input("the map is written, but not assessed: {}", error.what()));
  }
}

/// Null if the job writes no file.
std::unique_ptr<Staging> claim_output(Context& context, const SegmentJob& job) {
  const bool has_files = job.arrays == nullptr || !job.out.empty();
  if (!has_files && (job.options.resume || job.options.checkpoint_every || !job.truth.path.empty()))
    throw bad_input("--resume, --checkpoint-every and --truth need --out");
  auto staging = has_files ? std::make_unique<Staging>(context.comm, job.out, "segment") : nullptr;
  find_scratch(context, job.out);
  return staging;
}

std::vector<std::string> all_stages() {
  std::vector<std::string> stages = mapping_stages();
  stages.insert(stages.begin(), {"start", "train"});
  stages.emplace_back("report");
  return stages;
}

}  // namespace

MappingJob::MappingJob(Context& context, const SegmentJob& job)
    : context_(context),
      job_(job),
      staging_(claim_output(context, job)),
      progress_(context.log, Progress::in_folder(job.out), all_stages()),
      checkpoints_(context, job.out, job.options),
      attempts_(context, checkpoints_, progress_) {}

std::optional<Map> MappingJob::declare(const Options& options, std::uint64_t stamp) {
  using enum Option::Bearing;
  RunInputs& inputs = checkpoints_.inputs();
  inputs.declare(Stage::maps, "the options", json_text(options.identity(maps)));
  inputs.declare(Stage::report, "the options", json_text(options.identity(report)));
  if (staging_ == nullptr) return std::nullopt;
  const LabelInput& truth = job_.truth;
  const std::uint64_t of_truth =
      shared_stamp(context_.comm, files_of(truth),
                   json_text({truth.field, truth.layer, truth.encoding, truth.unlabelled, truth.weight_field,
                              truth.stratum_field, truth.cluster_field}));
  if (!truth.path.empty()) inputs.declare(Stage::report, "the truth", fmt::to_string(of_truth));
  knows_truth_ = of_truth != 0;
  if (stamp != 0 && knows_truth_) {
    keys_.files = Checksum()
                      .add(json_text({kVersion, stamp, inputs.key(Stage::report), options.identity(fit),
                                      options.identity(input)}))
                      .value();
  }
  return recall();
}

std::optional<Map> MappingJob::recall() const {
  if (!job_.options.resume || job_.arrays != nullptr) return std::nullopt;
  std::optional<Map> map = finished_map(context_.comm, job_.out, keys_, !job_.truth.path.empty());
  if (map) context_.log.note(fmt::format("{}: has this map already; without --resume it is made again", job_.out));
  return map;
}

void MappingJob::keeping_work(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.status() != Status::interrupted) throw;
    const Error stopped = checkpoints_.stop();
    attempts_.stop();
    throw Error(stopped);
  }
}

Run MappingJob::run_on(const PixelSource& image, const Settings& settings) {
  const bool flags = staging_ != nullptr && context_.comm.size() > 1;
  return {context_, image, settings, checkpoints_, flags ? *staging_ / Staging::kStopFlag : ""};
}

Map MappingJob::finish(const Run& run, const Subject& subject) {
  const fs::path folder = staging_ != nullptr ? staging_->folder() : fs::path();
  const GeoGrid& grid = subject.image.grid();
  // The maps' areas need a search of PROJ's database, whose result is kept.
  const auto searching = std::async(std::launch::async, [&grid] { return grid.pixel_area(); });
  RunInputs& inputs = checkpoints_.inputs();
  inputs.declare(Stage::evidence, "the names of the bands", json_text(subject.image.band_names()));
  inputs.declare(Stage::maps, "the grid", json_text({grid.width, grid.height, grid.transform, grid.crs}));
  const Recipe recipe = context_.comm.is_root() ? subject.recipe() : Recipe();  // Before its files can change.
  std::shared_ptr<Survey> survey;
  keeping_work([&] { survey = subject.read_inputs(); });
  if (knows_truth_) keys_.contents = inputs.key(Stage::report);
  if (std::optional<Map> map = recall()) {
    checkpoints_.tidy_unused();
    return *map;
  }

  Segmentation done;
  MapTally tally;
  keeping_work([&] {
    done = subject.segment(survey);
    tally = maps_stage(run, grid, done, subject.labels, folder, job_.arrays);
  });
  enter_stage("report");

  const Outcomes outcomes{subject.model, subject.image, done, tally};
  warn_of_weaknesses(context_.log, outcomes);
  RunRecord record = summarise(outcomes, subject.settings);
  record.recipe = recipe;
  Map map = record.map();
  // What follows reads the written maps, and may have the memory and the scratch disk.
  checkpoints_.let_go();
  done.field.reset();
  draw_examples(context_, subject.image, tally, folder, job_.arrays);
  const std::exception_ptr truth_error =
      staging_ != nullptr ? assess_if_asked(context_, job_, *staging_, map) : nullptr;
  if (staging_ != nullptr) write_transitions(context_.comm, folder, folder, record);
  add_costs(record.details, context_);
  record.details.update(attempts_.finish());
  if (job_.arrays != nullptr) {
    job_.arrays->summary = json_text(record.json());
    context_.comm.broadcast(job_.arrays->summary, 0);
  }
  if (staging_ == nullptr) return map;

  if (truth_error) keys_ = {};
  commit(record, done, subject.model != nullptr);
  context_.log.note(fmt::format("{} after {} sweeps, in {:.1f} s; see {}", map.converged ? "converged" : "stopped",
                                map.sweeps, context_.timings[Phase::total],
                                (fs::path(job_.out) / "report.html").string()));
  if (truth_error) std::rethrow_exception(truth_error);
  return map;
}

void MappingJob::commit(const RunRecord& record, const Segmentation& done, bool has_posterior) {
  const Communicator& comm = context_.comm;
  const fs::path& folder = staging_->folder();
  // The root has the zones for both files, and leaves the summary and the report to another rank.
  Post<std::string> post;
  if (comm.is_root() && comm.size() > 1) post[1] = {json_text(record.json()), record.recipe.settings};
  const std::vector<std::string> sent = deliver(comm, std::move(post));
  comm.agree([&] {
    if (has_posterior && comm.is_root()) save_archive(to_archive(done.fit), folder / "posterior.h5");
    if (sent.empty() && comm.size() > 1) return;
    RunRecord keyed = sent.empty() ? record : RunRecord::from(Json::parse(sent.front()), folder);
    if (!sent.empty()) keyed.recipe.settings = sent.back();
    keyed.keys = describe_keys(keys_, folder);
    write_run_files(keyed, folder);
  });

  commit_run(*staging_, job_.out, names_of_earlier_run(job_.out), context_.log);
  checkpoints_.tidy();
  set_stop_request(false);  // One that came too late is not for the next job.
}

void identify_knowledge(RunIdentity& identity, const MapRules& rules, const LayerInput& layers) {
  for (const auto& [option, files] : {std::pair("--fix", rules.fix.size()),
                                      {"--forbid", rules.forbid.size()},
                                      {"--ancillary", layers.ancillary.size()},
                                      {"--categorical", layers.categorical.size()}}) {
    identity.defaults[option] = "none";
    if (files > 0) identity.settings[option] = fmt::format("{} file(s)", files);
  }
}

void protect_from_run(Context& context, std::vector<std::string> inputs, const std::string& out,
                      const MapRules& rules) {
  std::ranges::copy(files_of(rules), std::back_inserter(inputs));
  std::vector<std::string> names = outdated_names(out);
  if (!rules.empty()) std::ranges::copy(RasterLayer::file_names("rules.tif"), std::back_inserter(names));
  protect_inputs(context, inputs, out, names);
}

std::vector<std::string> files_of(const LabelInput& labels) {
  std::vector<std::string> files = labels.paths();
  files.push_back(labels.legend);
  return files;
}

std::uint64_t shared_stamp(const Communicator& comm, const std::vector<std::string>& paths,
                           const std::string& options) {
  std::uint64_t stamp = 0;
  comm.on_root([&] { stamp = stamp_of_files(paths); });
  if (stamp != 0) stamp = Checksum().add(std::vector{stamp}).add(options).value();
  return static_cast<std::uint64_t>(comm.total(static_cast<std::int64_t>(stamp)));
}

std::uint64_t image_stamp(const Communicator& comm, const ImageInput& input, const Image& image) {
  std::vector<std::string> paths = input.paths;
  paths.push_back(input.grid);
  if (!Box::parse(input.aoi)) paths.push_back(input.aoi);
  return shared_stamp(
      comm, paths,
      json_text({input.aoi, or_null(input.nodata), input.alpha, input.complete_pixels, image.band_names()}));
}

}  // namespace potters
