// The options of the jobs that train and map.

#include <memory>

#include "app/options/job_options.hpp"

#include "app/options/option_groups.hpp"

namespace potters {

namespace {

/// Of the options of a job that makes a map. All others shape its fit.
void set_bearings(Options& options) {
  using enum Option::Bearing;
  options.set_bearing(
      input, {"weight-field", "stratum-field", "cluster-field",   "model",        "image",       "input",
              "nodata",       "alpha",         "complete-pixels", "grid",         "aoi",         "labels",
              "label-field",  "label-layer",   "legend",          "encoding",     "unlabelled",  "components",
              "trust",        "target-labels", "target-field",    "target-layer", "prior",       "prior-image",
              "prior-field",  "prior-layer",   "prior-legend",    "ancillary",    "categorical", "fix",
              "forbid"});
  options.set_bearing(maps, {"max-sweeps", "probabilities", "write", "raw-probabilities", "layout"});
  options.set_bearing(report, {"truth", "recode"});
  options.set_bearing(
      none, {"out", "checkpoint-every", "resume", "single-writer", "scratch", "memory", "threads", "quiet"});
}

/// Gives each scene the options, all but the paths, that were set for one image and its labels.
void share_with_scenes(const ImageInput& image, const LabelInput& labels, std::vector<LabelledScene>& scenes) {
  for (LabelledScene& scene : scenes) {
    const LabelledScene own = std::exchange(scene, {image, labels});
    scene.image.paths = own.image.paths;
    scene.labels.path = own.labels.path;
  }
}

/// Gives the target's labels the legend, encoding and unlabelled code of other labels.
void share_with_target_labels(const LabelInput& labels, SegmentJob& job) {
  for (LabelInput& own : job.target_labels)
    own = {own.path, own.field, own.layer, labels.legend, labels.encoding, labels.unlabelled, {}, "target"};
  job.prior.option_prefix = "prior";
  job.prior.encoding = labels.encoding;
  job.prior.unlabelled = labels.unlabelled;
}

}  // namespace

Options options_of(SegmentJob& job) {
  Options options;
  options.add("model", "FILE.h5", job.model, "A model from `potters train`; required unless --baseline is given.");
  add_target_options(options, job);
  add_segment_options(options, job);
  add_label_options(options, job.truth);
  options.add("baseline", "K", job.baseline.classes,
              "Find K classes with the paper's baseline model, which needs no labels.");
  options.add("lambda", "L", job.baseline.lambda, "The baseline's interaction between classes.");
  options.add("components", "N", job.baseline.components, "The baseline's principal components. By default all.");
  add_execution_options(options, job.execution);
  set_bearings(options);
  options.share = [&job] { share_with_target_labels(job.truth, job); };
  return options;
}

Options options_of(TrainJob& job) {
  Options options;
  options.add("image", "IMG", job.image.paths, "The labelled image. Several files are its bands, or its tiles.");
  add_labels_option(options, "labels", job.labels, "Its labels: a raster, polygons or points.");
  add_scene_option(options, job.scenes);
  options.add("model", "FILE.h5", job.model, "The model to write.").output().required();
  add_label_options(options, job.labels);
  add_image_options(options, job.image);
  add_layer_options(options, job.layers);
  add_preset_option(options, job.options.preset);
  add_training_options(options, job.options);
  options.add("seed", "S", job.options.seed,
              "The seed of the trees, and of the published preset's start. Default: 0.");
  add_execution_options(options, job.execution);
  options.share = [&job] { share_with_scenes(job.image, job.labels, job.scenes); };
  return options;
}

Options options_of(SmoothJob& job) {
  Options options;
  options
      .add("input", "FILE", job.input.paths,
           "A band of probabilities for each class. Several files are its bands, or its tiles.")
      .of_kind(Option::Kind::image)
      .required();
  options.add("out", "DIR", job.out, "The folder for the results.").output().required();
  add_labels_option(options, "labels", job.labels,
                    "Labels of any place, from which to learn which classes border which.");
  options.add("lambda", "L", job.lambda, "Or one interaction for all pairs of classes. Default: -1.");
  options.add("spatial-weight", "W", job.spatial_weight,
              "The weight of a pixel's neighbours against its probabilities.");
  options.add("total", "T", job.total,
              "What a pixel's bands sum to, if that is not 1, 100, 255, 1000, 10000, 32767 or 65535.");
  add_label_options(options, job.labels);
  add_image_options(options, job.input);
  add_model_options(options, job.options);
  for (const char* name : {"alpha", "complete-pixels", "new-classes", "spatial", "epsilon", "align", "one-zone",
                           "gain", "offset", "seed"})
    options.remove(name);
  options["probabilities"].help = "Has no effect: probabilities.tif is always written.";
  options["tolerance"].help = "Stop when a sweep raises the ELBO by less, in nats a pixel. Default: 0.003.";
  options["full-sweeps"].help = "Never skip the pixels that have settled.";
  add_rule_options(options, job.rules);
  add_checkpoint_options(options, job.options);
  add_execution_options(options, job.execution);
  set_bearings(options);
  return options;
}

Options options_of(SeriesJob& job) {
  Options options;
  options
      .add("input", "RUN|RASTER", job.input,
           "Maps of one place, oldest first: runs, rasters of probabilities, or plain rasters of classes.")
      .of_kind(Option::Kind::file)
      .required();
  options.add("out", "DIR", job.out, "The folder for the results, in which each year gets a run's folder.")
      .output()
      .required();
  options.add("images", "IMG", job.images,
              "The image of each input, in the same order, or `none`. They tell change from error.");
  options.add("names", "NAME", job.names, "The name of each year. By default its input's.");
  options.add("forbid-transition", "FROM=TO", job.forbidden,
              "A class or superclass that never becomes another in one step. Either may be `*`, for all others.");
  add_label_options(options, job.reading);
  options.remove("label-field");
  options["label-layer"].help = "The band with the classes, in plain rasters that have several.";
  options["legend"].help = "The names of the rasters' codes or bands, and of the truth's codes.";
  options.add("grid", "RASTER", job.grid, "Work on this raster's grid, not on that of the finest input.");
  add_area_option(options, "aoi", job.aoi,
                  "The area of interest: west,south,east,north in degrees, or a file of polygons.");
  add_labels_option(options, "truth", job.truth,
                    "A random sample with a field of true classes for each year, for estimates with intervals.");
  options.add("truth-fields", "NAME", job.truth_fields,
              "Those fields in order, with `none` for a year that has none. By default the years' names.");
  options.add("truth-layer", "NAME", job.truth.layer, "Its layer, if the file has several.");
  add_design_options(options, job.truth);
  add_recode_option(options, job.recode);
  options.flag("probabilities", job.probabilities, "Also write every class's probability.");
  options.add("write", "NAME", job.write,
              "The rasters to write beside each year's classes: second, confidence, entropy, change or "
              "probabilities. `classes` adds none. By default all but the probabilities.");
  options.flag("resume", job.resume, "Carry on from the years that a stopped or killed job has finished in --out.");
  add_execution_options(options, job.execution);
  set_bearings(options);
  options.set_bearing(Option::Bearing::report,
                      {"truth-fields", "truth-layer", "weight-field", "stratum-field", "cluster-field"});
  options.set_bearing(Option::Bearing::input, {"images"});
  return options;
}

Options options_of(RunJob& job) {
  SegmentJob& mapping = job.segment;
  Options options;
  add_external_options(options, job);
  options.add("target", "IMG", mapping.image.paths, "The image to map. Several files are its bands, or its tiles.")
      .required();
  options.add("out", "DIR", mapping.out, "The folder for the results.").output().required();
  add_image_options(options, mapping.image, &job.external);
  add_preset_option(options, job.training.preset);
  add_segment_options(options, mapping);
  const auto has_own_field = std::make_shared<bool>();
  const auto take_field = [&mapping, has_own_field](const std::string& name) {
    mapping.truth.field = name;
    *has_own_field = true;
  };
  options
      .custom("truth-field", "NAME", Option::Arity::one, take_field,
              "The class attribute of vector truth, if it is not --label-field.")
      .reads([&mapping] { return mapping.truth.field; });
  options.add("truth-layer", "NAME", mapping.truth.layer, "Its layer, if the file has several.");
  add_execution_options(options, mapping.execution);
  options.share = [&job, &truth = mapping.truth, has_own_field] {
    if (!*has_own_field) truth.field = job.labels.field;
    truth.legend = job.labels.legend;
    truth.encoding = job.labels.encoding;
    truth.unlabelled = job.labels.unlabelled;
    truth.option_prefix = "truth";
    job.training.seed = job.segment.options.seed;
    job.external.complete_pixels = job.segment.image.complete_pixels;
    share_with_scenes(job.external, job.labels, job.scenes);
    share_with_target_labels(job.labels, job.segment);
  };
  return options;
}

Options options_of(TrustJob& job) {
  Options options;
  options.add("model", "FILE.h5", job.segment.model, "A model from `potters train`.").required();
  add_target_options(options, job.segment);
  options["out"].help = "The folder for the three maps, the report and trust.toml.";
  add_layer_options(options, job.segment.layers);
  add_model_options(options, job.segment.options);
  add_labels_option(options, "truth", job.segment.truth, "Labels of the target, to assess each map against.");
  add_truth_options(options, job.segment.truth, job.segment.assessment.recode);
  add_execution_options(options, job.segment.execution);
  return options;
}

Options options_of(AuditJob& job) {
  Options options;
  options.add("image", "IMG", job.image.paths, "The labelled image. Several files are its bands, or its tiles.")
      .required();
  options.add("labels", "FILE", job.labels.path, "Its labels: polygons or points.")
      .of_kind(Option::Kind::labels)
      .required();
  options.add("out", "DIR", job.out, "The folder for labels.gpkg, audit.json and the page report.html.")
      .output()
      .required();
  add_label_options(options, job.labels);
  options["label-layer"].help = "The layer of the labels, if the file has several.";
  options["unlabelled"].help = "A code that means no label.";
  add_image_options(options, job.image);
  add_scratch_option(options, job.execution);
  add_thread_options(options, job.execution);
  return options;
}

Options options_of(PlanJob& job) {
  Options options = options_of(job.segment);
  options["model"].required().help = "A model from `potters train`.";
  options["out"].is_required = false;
  options["out"].help = "The folder for the job's results.";
  options["threads"].help = "The threads of the trial here. The job has --threads-per-rank.";
  for (const char* name : {"baseline", "lambda", "components", "tile-size"}) options.remove(name);
  options
      .custom(
          "nodes", "N", Option::Arity::many,
          [&job](const std::string& text) { job.nodes.push_back(to_integer("nodes", text)); },
          "Sizes to report on, besides the recommended one. The script is for the first.")
      .reads([&job] { return job.nodes; });
  options.add("outline", "FILE", job.outline,
              "Size a run on all the land within these polygons, of which --image is a sample.");
  options.add("study", "FOLDER", job.study,
              "Take the costs from a study by scaling.py, and not from this machine.");
  options.add("ranks-per-node", "N", job.node.ranks,
              "The ranks on each node: one for each NUMA domain is a good choice.");
  options.add("threads-per-rank", "N", job.node.threads, "The threads of each rank.");
  options.add("memory-per-node", "GB", job.node.memory_gigabytes, "The memory that a job may have on each node.");
  options.add("disk-speed", "GB/S", job.node.disk_gigabytes, "The speed of a node's scratch disk.");
  options.add("network-speed", "GB/S", job.node.network_gigabytes, "The speed of a node's link.");
  options.add("file-system-speed", "GB/S", job.node.file_system_gigabytes,
              "What the shared file system gives the whole job.");
  options.add("hours", "H", job.hours, "The time within which the recommended size finishes.");
  options.add("tile-size", "N", job.tile_size,
              "The edge of a tile. By default the largest that balances within 5%.");
  options.add("script", "FILE", job.script, "Write a job script for sbatch.").output();
  options.add("site", "FILE", job.site, "The site's settings for that job, as in slurm/site.sh.");
  options.add("parts", "SHARE", job.parts,
              "Add to the JSON the grids of windows that hold these shares of the land, for a weak study.");

  return options;
}

}  // namespace potters
