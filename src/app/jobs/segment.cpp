#include <fmt/ranges.h>
#include "base/core/error.hpp"

#include "app/jobs/inputs.hpp"
#include "app/jobs/mapping_job.hpp"
#include "app/jobs/summary.hpp"
#include "app/jobs/target_maps.hpp"
#include "app/options/job_options.hpp"
#include "app/options/recipe.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/files/staging.hpp"
#include "geo/legend/label_meaning.hpp"
#include "method/records/tuning.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"
#include "method/training/interactions.hpp"
#include "method/training/trainer.hpp"
#include "products/maps/map_writer.hpp"

namespace potters {
namespace {

std::optional<BaselineOptions> baseline_of(const SegmentJob& job) {
  return job.baseline.classes > 0 ? std::optional(job.baseline) : std::nullopt;
}

/// A run's inputs, opened.
struct OpenInputs {
  const SegmentJob& job;
  const TrainedModel& model;
  const Image& image;
  std::uint64_t image_stamp = 0;
  std::uint64_t training_stamp = 0;
  Json further_settings = Json::object();
  bool labels_have_taught = false;  ///< Whether the model has learned from the target labels.
  const RunJob* whole = nullptr;    ///< As it was given, if the job trains too.
};

/// With the defaults that the model or the preset has decided, so that a later release's cannot differ. The trust
/// stays as it was given, since with a prior any value takes the place of an estimate.
Recipe settled_recipe(const OpenInputs& inputs, const Settings& settings) {
  RunJob job = inputs.whole != nullptr ? *inputs.whole : RunJob{.segment = inputs.job};
  SegmentOptions& options = job.segment.options;
  options.tolerance = settings.options.tolerance;
  options.preset = settings.options.preset;

  if (inputs.whole == nullptr) return recipe_of("segment", job.segment);
  if (inputs.model.robust) {
    job.training.spatial_weight = inputs.model.robust->spatial_weight;
    if (job.training.gaussians == 0) job.training.gaussians = tuning::kGaussians;
  }
  return recipe_of("run", job);
}

/// The job, reading the pixels that the checkpoint knows.
SegmentJob as_resumed(const Checkpoints& checkpoints, SegmentJob job) {
  job.image.complete_pixels |= checkpoints.earlier() && checkpoints.earlier()->identity.complete_pixels;
  return job;
}

/// The options without the trusts that name only a class of the prior map, such as a superclass.
SegmentOptions for_model(SegmentOptions options, const TrainedModel& model, const PriorMap* prior) {
  std::erase_if(options.class_trust, [&](const auto& entry) {
    return prior != nullptr && index_of_name(model.legend, entry.first) < 0 &&
           index_of_name(prior->labels().legend(), entry.first) >= 0;
  });
  return options;
}

/// Of every file that a job maps from, but for the image and what `run` trains on.
std::uint64_t stamp_of_inputs(const Communicator& comm, const SegmentJob& job, std::vector<std::uint64_t> others) {
  std::vector<std::string> paths = files_of(prior_classes_of(job.prior));
  paths.push_back(prior_confidence_of(job.prior));
  paths.insert(paths.end(), job.prior_image.paths.begin(), job.prior_image.paths.end());
  for (const LabelInput& labels : job.target_labels) std::ranges::copy(files_of(labels), std::back_inserter(paths));
  std::ranges::copy(files_of(job.layers), std::back_inserter(paths));
  std::ranges::copy(files_of(job.rules), std::back_inserter(paths));
  return std::ranges::count(others, 0) > 0 ? 0 : shared_stamp(comm, paths, json_text(others));
}

/// With --resume, the map if the job has been done.
std::optional<Map> declare_job(MappingJob& mapping, SegmentJob job, std::uint64_t stamp) {
  return mapping.declare(options_of(job), stamp);
}

Map map_target(Context& context, const OpenInputs& inputs, MappingJob& mapping) {
  const SegmentJob& job = inputs.job;
  const TrainedModel& model = inputs.model;
  std::optional<PriorMap> prior;
  if (!job.prior.path.empty()) {
    prior.emplace(context, job.prior,
                  ImageInput{.paths = job.prior_image.paths,
                             .nodata = job.prior_image.nodata ? job.prior_image.nodata : job.image.nodata,
                             .alpha = job.image.alpha},
                  inputs.image, model.legend);
  } else if (!job.prior_image.paths.empty()) {
    throw bad_input("--prior-image: needs --prior, the map that was made from it");
  }
  const Settings settings(for_model(job.options, model, prior ? &*prior : nullptr), model, baseline_of(job));
  if (prior && !settings.robust) throw bad_input("--prior: needs --preset robust");
  std::optional<TargetLabels> labels;
  if (!job.target_labels.empty()) {
    if (!settings.robust || !model.has_forest())
      throw bad_input("--target-labels: needs --preset robust, and a model that this release has trained with it");
    labels.emplace(context, job.target_labels, inputs.image, model.legend, inputs.labels_have_taught);
  }
  if (!job.rules.empty() && !settings.robust) throw bad_input("--fix and --forbid: need --preset robust");
  const std::unique_ptr<RuleSet> rules = open_rules(context, job.rules, inputs.image);
  if (rules && !labels) rules->name_classes(model.legend);  // Before the image is read.
  const std::unique_ptr<LayerSet> layers = open_layers(context, job, model, inputs.image);

  SegmentJob settled = settled_job(context, job, settings);
  SegmentJob usual;
  RunIdentity identity{.model = model.fingerprint,
                       .image_files = inputs.image_stamp,
                       .training_files = inputs.training_stamp,
                       .complete_pixels = job.image.complete_pixels,
                       .settings = options_of(settled).identity(),
                       .defaults = options_of(usual).identity()};
  identity.settings["--trust"] = fmt::format("[{}]", fmt::join(settings.trust, ", "));
  identity.settings["--prior"] =
      prior ? "given, with the trust " + Json({job.options.trust.value_or(0), job.options.class_trust}).dump()
            : "none";
  identity.settings["--prior-image"] = job.prior_image.paths.empty() ? "none" : "given";
  identity.defaults["--prior-image"] = "none";
  identify_knowledge(identity, job.rules, job.layers);
  mapping.checkpoints().identify(identity, job.model.empty() ? "the one just trained" : job.model,
                                 inputs.image.name(), job.model.empty());

  Run run = mapping.run_on(inputs.image, settings);
  run.preview = image_preview(inputs.image, model);
  Json described = segment_settings(settled, settings, model);
  described.update(inputs.further_settings);
  const TargetKnowledge known{labels ? &*labels : nullptr,
                              prior ? &*prior : nullptr,
                              job.options.trust,
                              job.options.class_trust,
                              layers.get(),
                              rules.get()};
  return mapping.finish(
      run, {inputs.image, described, [&] { return settled_recipe(inputs, settings); },
            [&] { return survey_inputs(run, model, known); },
            [&](const std::shared_ptr<Survey>& survey) { return segment_image(run, survey, model, known); }, &model,
            known.labels});
}

/// Nothing if there is none, or a lost node has spoilt it.
std::optional<TrainedModel> kept_model(Context& context, const fs::path& path) {
  try {
    return path.empty() ? std::nullopt : std::optional(open_model(context, path));
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    context.comm.on_root([&] { discard(path); });
    return std::nullopt;
  }
}

/// Puts the model of a `run` among its outputs. That is the one that the checkpoint was made with, if the labelled
/// files and the options have that `stamp` still, or else teach the same; and otherwise a new one.
TrainedModel train_or_recall(Context& context, const RunJob& job, const TrainingInputs& inputs, std::uint64_t stamp,
                             MappingJob& mapping) {
  const Staging& staging = *mapping.staging();
  const Checkpoints& checkpoints = mapping.checkpoints();
  const fs::path output = staging / "model.h5";
  const fs::path earlier = checkpoints.kept_earlier("model.h5");
  const std::optional<TrainedModel> before = kept_model(context, earlier);
  const auto keep = [&](const fs::path& file) {
    const fs::path kept = checkpoints.tile_folder() / "model.h5";
    make_folder(checkpoints.tile_folder());
    if (!fs::exists(kept)) link_or_copy(file, kept);
  };
  const auto recall = [&] {
    context.comm.on_root([&] {
      link_or_copy(earlier, output);
      keep(earlier);
    });
    return *before;
  };
  if (before && stamp != 0 && checkpoints.earlier()->identity.training_files == stamp) return recall();

  TrainedModel model;
  mapping.keeping_work([&] {
    const Stoppable stoppable(context.comm.size() > 1 ? staging / Staging::kStopFlag : "");
    model = train_model(context, inputs.open_scenes(), job.training);
  });
  // Another release or processor rounds otherwise, and so trains a slightly different model from the same labels.
  if (before && model.has_same_teaching(*before)) return recall();
  const Archive archive = to_archive(model);
  model.fingerprint = archive.fingerprint();
  context.comm.on_root([&] {
    save_archive(archive, output);
    if (!checkpoints.earlier()) keep(output);
  });
  return model;
}

/// Finds what it can wrong with the truth and the output folder before the work starts.
void check_ahead(Context& context, const SegmentJob& job, const Image& image, std::vector<std::string> inputs) {
  if (!job.truth.path.empty()) open_labels(context, job.truth, image);
  inputs.insert(inputs.end(), job.image.paths.begin(), job.image.paths.end());
  std::ranges::copy(job.truth.paths(), std::back_inserter(inputs));
  for (const LabelInput& labels : job.target_labels) inputs.push_back(labels.path);
  std::ranges::copy(prior_classes_of(job.prior).paths(), std::back_inserter(inputs));
  inputs.insert(inputs.end(), job.prior_image.paths.begin(), job.prior_image.paths.end());
  std::ranges::copy(files_of(job.layers), std::back_inserter(inputs));
  protect_from_run(context, inputs, job.out, job.rules);
}

bool has_label_on(Context& context, const LabelInput& input, const Image& image) {
  std::optional<Labels> labels;
  context.comm.agree([&] { labels.emplace(input, image.grid(), context.scratch); });
  return !count_neighbours(context, *labels, image.extent()).codes.empty();
}

/// With the model in `held`, if that is not null.
Map segment_with(const Archive* held, const SegmentJob& job) {
  Context context(job.execution);
  Settings::check(job.options);
  require_known_rasters(job.options.write);
  require_range("--baseline", job.baseline.classes, 0, kMaxClasses);
  require_range("--lambda", job.baseline.lambda, -100, 0);
  check_training_options({.components = job.baseline.components});
  if (job.model.empty() != baseline_of(job).has_value())
    throw bad_input("give either --model, or --baseline with a number of classes");
  if (!job.model.empty() && job.baseline.components != 0) {
    throw bad_input("--components: a model's components are fixed when it is trained; pass it to `potters train`");
  }

  TrainedModel model = held != nullptr     ? model_from(*held)
                       : job.model.empty() ? TrainedModel()
                                           : open_model(context, job.model);
  MappingJob mapping(context, job);
  const bool has_files = mapping.staging() != nullptr;
  const SegmentJob resumed = as_resumed(mapping.checkpoints(), job);
  const auto image = job.model.empty() ? open_image(context, resumed.image, Preset::published)
                                       : open_target(context, resumed, model);
  const std::uint64_t of_image = has_files ? image_stamp(context.comm, resumed.image, *image) : 0;
  const std::uint64_t of_model = job.model.empty() ? 1 : model.fingerprint;
  if (auto map = declare_job(mapping, job, stamp_of_inputs(context.comm, job, {of_image, of_model}))) return *map;
  if (has_files) check_ahead(context, job, *image, {});
  if (job.truth.path.empty() && job.target_labels.empty() && !job.truth.legend.empty()) {
    context.log.warn(
        "--legend describes --truth here; the map's names and colours are those that the model was trained with");
  }
  if (job.model.empty()) {
    model = unlabelled_model(context, *image, job.baseline.components);
    model.fingerprint = to_archive(model).fingerprint();
  }
  return map_target(context, {resumed, model, *image, of_image}, mapping);
}

/// A run with no labelled image learns from the target itself, which then needs no alignment.
RunJob with_own_labels(RunJob job) {
  SegmentJob& mapping = job.segment;
  if (!job.external.paths.empty() || !job.labels.path.empty() || !job.scenes.empty()) return job;
  if (mapping.target_labels.empty() && mapping.prior.path.empty())
    throw bad_input("there is nothing to learn from: give --external with --labels, --target-labels or --prior");
  job.external = mapping.image;
  if (!mapping.target_labels.empty()) job.external.aoi.clear();  // Labels outside it teach as well.
  if (mapping.options.align == Align::automatic) mapping.options.align = Align::never;
  // --legend and --label-field describe whatever teaches the classes.
  LabelInput& teacher = mapping.target_labels.empty() ? mapping.prior : mapping.target_labels.front();
  for (const auto member : {&LabelInput::field, &LabelInput::layer, &LabelInput::legend}) {
    if ((teacher.*member).empty()) teacher.*member = job.labels.*member;
  }
  job.labels = prior_classes_of(teacher);
  for (std::size_t f = 1; f < mapping.target_labels.size(); ++f)
    job.labels.further_paths.push_back(mapping.target_labels[f].path);
  return job;
}

}  // namespace

Map segment(const SegmentJob& job) { return segment_with(nullptr, job); }

Map Model::segment(const SegmentJob& job) const {
  SegmentJob named = job;
  if (named.model.empty()) named.model = "the model";
  return segment_with(archive_.get(), named);
}

Map run(const RunJob& given) {
  const RunJob job = with_own_labels(given);
  Context context(job.segment.execution);
  check_training_options(job.training);
  Settings::check(job.segment.options);
  require_known_rasters(job.segment.options.write);
  SegmentJob resumed = job.segment;
  if (resumed.out.empty()) throw bad_input("--out: the name is empty");
  MappingJob mapping(context, resumed);
  resumed = as_resumed(mapping.checkpoints(), resumed);
  TrainingInputs inputs(context, {job.external, job.labels}, job.scenes, job.training.preset, resumed.layers);
  const Image& external = *inputs.images.front();
  const auto target = open_image(context, resumed.image, resumed.options.preset.value_or(job.training.preset),
                                 {external.band_names(), external.name()});
  if (!resumed.prior.path.empty()) inputs.take_codes_from(context, prior_classes_of(resumed.prior), *target);
  check_ahead(context, resumed, *target, inputs.paths);
  const bool learns_beyond_area =
      job.external.paths == resumed.image.paths && given.external.paths.empty() && !resumed.image.aoi.empty();
  if (learns_beyond_area) {
    std::erase_if(resumed.target_labels,
                  [&](const LabelInput& labels) { return !has_label_on(context, labels, *target); });
  }

  const Json training = training_settings(job);
  const TrainOptions& options = job.training;
  const std::uint64_t stamp =
      shared_stamp(context.comm, inputs.paths,
                   json_text({training, options.preset, options.components, options.spatial_weight, options.seed,
                              image_stamp(context.comm, job.external, external)}));
  const std::uint64_t of_image = image_stamp(context.comm, resumed.image, *target);
  if (auto map = declare_job(mapping, job.segment, stamp_of_inputs(context.comm, resumed, {of_image, stamp})))
    return *map;
  const TrainedModel model = train_or_recall(context, job, inputs, stamp, mapping);
  inputs.labels.clear();
  inputs.layers.clear();
  return map_target(context, {resumed, model, *target, of_image, stamp, training, learns_beyond_area, &given},
                    mapping);
}

void request_stop() noexcept { set_stop_request(true); }

void set_cancelled(bool cancelled) noexcept { set_cancel_request(cancelled); }

}  // namespace potters
