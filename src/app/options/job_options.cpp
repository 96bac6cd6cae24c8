#include "app/options/job_options.hpp"

#include <fmt/ranges.h>

#include "base/core/error.hpp"
#include "base/core/unicode.hpp"
#include "method/records/option_names.hpp"
#include "products/maps/map_outputs.hpp"

namespace potters {
namespace {

/// Of the options of a job that makes a map. All others shape its fit.
void set_bearings(Options& options) {
  using enum Option::Bearing;
  options.set_bearing(
      input, {"weight-field", "stratum-field", "cluster-field",   "model",        "image",      "input",
              "nodata",       "alpha",         "complete-pixels", "grid",         "aoi",        "labels",
              "label-field",  "label-layer",   "legend",          "encoding",     "unlabelled", "components",
              "trust",        "target-labels", "target-field",    "target-layer", "prior",      "prior-image",
              "prior-field",  "prior-layer",   "prior-legend"});
  options.set_bearing(maps, {"max-sweeps", "probabilities", "write", "raw-probabilities", "layout"});
  options.set_bearing(report, {"truth", "recode"});
  options.set_bearing(
      none, {"out", "checkpoint-every", "resume", "single-writer", "scratch", "memory", "threads", "quiet"});
}

}  // namespace

Option& add_area_option(Options& options, const std::string& name, std::string& area, const std::string& help) {
  // The four numbers of a box may also come as four words, or as a config's array.
  return options
      .custom(
          name, "AREA", Option::Arity::many,
          [&area](const std::string& text) { area += (area.empty() ? "" : ",") + text; }, help)
      .reads([&area] { return area; });
}

Option& add_labels_option(Options& options, const std::string& name, LabelInput& labels, const std::string& help) {
  const auto take = [&labels](const std::string& path) {
    (labels.path.empty() ? labels.path : labels.further_paths.emplace_back()) = path;
  };
  return options
      .custom(name, "FILE", Option::Arity::many, take, help + " Where several files disagree, a later one wins.")
      .reads([&labels] { return labels.further_paths.empty() ? Json(labels.path) : Json(labels.paths()); });
}

void add_image_options(Options& options, ImageInput& image, ImageInput* also) {
  ImageInput& other = also != nullptr ? *also : image;
  options
      .custom(
          "nodata", "VALUE", Option::Arity::one,
          [&](const std::string& text) {
            if (fold(text) != "nan") image.nodata = other.nodata = to_number("nodata", text);
          },
          "A value that is not data, besides what the files declare.")
      .reads([&image] { return image.nodata ? Json(*image.nodata) : Json(); });
  options
      .choice(
          "alpha", kAlphaNames, [&](int index) { image.alpha = other.alpha = static_cast<Alpha>(index); },
          "Whether a band tagged as alpha is a mask or data. By default its values decide.")
      .reads([&image] { return name_of(image.alpha, kAlphaNames); });
  options.flag("complete-pixels", image.complete_pixels,
               "Use only the pixels that have every band, as --preset published does.");
  options.add("grid", "RASTER", image.grid, "Work on this raster's grid, not on that of the finest band.");
  add_area_option(options, "aoi", image.aoi,
                  "The area of interest: west,south,east,north in degrees, or a file of polygons.");
}

void add_scene_option(Options& options, std::vector<LabelledScene>& scenes) {
  const auto take = [&scenes](const std::vector<std::string>& paths) {
    if (paths.size() < 2) throw bad_input("--scene {}: give an image and then its labels", paths.front());
    scenes.push_back({{{paths.begin(), paths.end() - 1}}, {paths.back()}});
  };
  options.grouped(
      "scene", "IMG LABELS", take,
      "One of several labelled scenes, each with its own CRS, radiometry and classes. Repeat it for each.");
}

void share_with_scenes(const ImageInput& image, const LabelInput& labels, std::vector<LabelledScene>& scenes) {
  for (LabelledScene& scene : scenes) {
    const LabelledScene own = std::exchange(scene, {image, labels});
    scene.image.paths = own.image.paths;
    scene.labels.path = own.labels.path;
  }
}

void add_label_options(Options& options, LabelInput& labels) {
  options.add("label-field", "NAME", labels.field,
              "The class attribute of vector labels. By default the only plausible one.");
  options.add("label-layer", "NAME", labels.layer,
              "The layer of vector labels, or a raster's band, if the file has several.");
  options.add("legend", "FILE", labels.legend,
              "A table of code,name[,colour][,superclass]; or a style, a map or a run whose legend to take.");
  options.add("encoding", "NAME", labels.encoding,
              "The encoding of labels and legends that are not Unicode, such as Windows-1250.");
  options.add("unlabelled", "CODE|none", labels.unlabelled,
              "The code that means no label. By default a raster's nodata value, or 0 if it has none.");
}

void add_design_options(Options& options, LabelInput& truth) {
  options.add("weight-field", "NAME|none", truth.weight_field,
              "The attribute of the truth with its sampling weights. By default `weight`.");
  options.add("stratum-field", "NAME|none", truth.stratum_field,
              "That of the strata in which it was drawn. By default `stratum`.");
  options.add(
      "cluster-field", "NAME|none", truth.cluster_field,
      "That of the plots that were drawn whole. By default `plot` or `cluster`, or else what touches is one.");
}

Option& add_preset_option(Options& options, const std::function<void(Preset)>& take) {
  return options.choice(
      "preset", kPresetNames, [take](int index) { take(static_cast<Preset>(index)); },
      "The robust model, or the paper's. Default: robust, or what the model was trained with.");
}

void add_training_options(Options& options, TrainOptions& training) {
  options.add("components", "N", training.components,
              "Principal components to keep: a count, or a share of the variance such as 0.99. By default all of "
              "up to 16 bands, and of more, the leading ones and those that part the classes.");
  options.add("rho", "R", training.rho, "The penalty on the interactions between classes.");
  options.add("gaussians", "N", training.gaussians, "The most Gaussians in a class. Default: 4.");
  options.add("spatial-weight", "W", training.spatial_weight,
              "The weight of a pixel's neighbours against its evidence. Default: 0.5.");
}

void add_model_options(Options& options, SegmentOptions& segment) {
  options.add("new-classes", "N", segment.new_classes, "The most classes to find that the labels lack.");
  options.choice("spatial", kSpatialNames, segment.spatial,
                 "An interaction for each pair of classes, one for all, or no spatial term.");
  options.add("epsilon", "E", segment.epsilon,
              "The weight of the external image's class shares in the prior, against equal shares.");
  options.choice("align", kAlignNames, segment.align,
                 "When to estimate a gain and offset for each band of the target.");
  options.flag("one-zone", segment.one_zone, "Give the whole target one alignment, and seek no zones.");
  options.add("gain", "G", segment.gain, "Your own gains, one for all bands or one each, in place of an estimate.");
  options.add("offset", "O", segment.offset, "Your own offsets, added after the gains.");
  options.add("tolerance", "T", segment.tolerance,
              "Stop when a sweep raises the ELBO by less: in nats a pixel (robust, 0.003) or relatively "
              "(published, 1e-6). "
              "With 0, exactly --max-sweeps full sweeps.");
  options.add("max-sweeps", "N", segment.max_sweeps, "The most sweeps.");
  options.flag("full-sweeps", segment.full_sweeps,
               "Never skip the pixels that have settled, and update the posterior from every pixel.");
  options.add("seed", "S", segment.seed, "The seed of the trees, and of the published preset's start. Default: 0.");
  options.flag("probabilities", segment.probabilities, "Also write every class's probability.");
  std::vector<std::string> rasters = optional_rasters();
  const std::string last = rasters.back();
  rasters.pop_back();
  options.add("write", "NAME", segment.write,
              fmt::format("The rasters to write beside the classes: {} or {}. `classes` adds none. By default all "
                          "but the probabilities.",
                          fmt::join(rasters, ", "), last));
  options.flag("raw-probabilities", segment.raw_probabilities,
               "Write the variational posterior as it is, without calibration.");
}

void add_recode_option(Options& options, AssessOptions& assessment) {
  options
      .custom(
          "recode", "CLASS=TRUE", Option::Arity::repeated,
          [&](const std::string& text) { assessment.recode.push_back(to_pair("recode", text)); },
          "Count a class of the map, such as a new one, as a class of the truth.")
      .keyed()
      .reads([&assessment] {
        Json entries = Json::array();
        for (const auto& [from, to] : assessment.recode) entries.push_back(fmt::format("{}={}", from, to));
        return entries;
      });
}

void add_checkpoint_options(Options& options, SegmentOptions& segment) {
  options.add(
      "checkpoint-every", "SECONDS", segment.checkpoint_every,
      "Keep each stage's work as it is made, and the sweeps' this often. SIGUSR1 and SIGTERM keep it in any case.");
  options.flag("resume", segment.resume, "Carry on from the checkpoint in --out, if there is one.");
  options.flag("single-writer", segment.single_writer,
               "Ranks write a checkpoint in turn, not at once, to spare a file server.");
}

void add_segment_options(Options& options, SegmentJob& job) {
  const auto take_trust = [&segment = job.options](const std::string& text) {
    const auto [name, value] = to_pair("trust", text.find('=') == std::string::npos ? "*=" + text : text);
    if (name == "*") {
      segment.trust = to_number("trust", value);
    } else {
      segment.class_trust.emplace_back(name, to_number("trust", value));
    }
  };
  options
      .custom("trust", "[CLASS=]Z", Option::Arity::repeated, take_trust,
              "Trust in the labels, for all classes or for one by name or code: a multiple of the class's pixels "
              "in the "
              "target (robust, 5) or the paper's zeta (published, 100). With --prior, also the odds that it holds, "
              "which are otherwise estimated.")
      .keyed()
      .reads([&segment = job.options] {
        Json entries = segment.trust ? Json{fmt::format("*={}", *segment.trust)} : Json::array();
        // The command line's entry for a class follows a config's, and wins.
        std::map<std::string, double> latest;
        for (const auto& [name, trust] : segment.class_trust) latest[fold(name)] = trust;
        for (const auto& [name, trust] : segment.class_trust)
          entries.push_back(fmt::format("{}={}", name, latest[fold(name)]));
        return entries;
      });
  add_model_options(options, job.options);
  options
      .custom(
          "target-labels", "FILE", Option::Arity::repeated,
          [&job](const std::string& path) { job.target_labels.push_back({path}); },
          "Labels of the target to learn from: points, polygons or a raster. A later file wins.")
      .reads([&job] {
        Json paths = Json::array();
        for (const LabelInput& labels : job.target_labels) paths.push_back(labels.path);
        return paths;
      });
  const auto add_for_all_files = [&](const char* name, std::string LabelInput::*member, const char* help) {
    const auto set = [&job, member](const std::string& value) {
      for (LabelInput& labels : job.target_labels) labels.*member = value;
    };
    options.custom(name, "NAME", Option::Arity::one, set, help).reads([&job, member] {
      return job.target_labels.empty() ? "" : job.target_labels.front().*member;
    });
  };
  add_for_all_files("target-field", &LabelInput::field,
                    "Their class attribute. By default the only plausible one.");
  add_for_all_files("target-layer", &LabelInput::layer, "Their layer, if the file has several.");
  add_labels_option(
      options, "prior", job.prior,
      "An existing map of the target to update: rasters on any grid, polygons, or the folder of a run.");
  options.add("prior-image", "IMG", job.prior_image.paths,
              "The image that it was made from. A class then stays unless the imagery shows change.");
  options.add("prior-field", "NAME", job.prior.field, "The class attribute of its polygons.");
  options.add("prior-layer", "NAME", job.prior.layer, "Their layer, or a raster's band, if the file has several.");
  options.add("prior-legend", "FILE", job.prior.legend,
              "The names of its codes: classes of the model, or their superclasses.");
  add_labels_option(options, "truth", job.truth, "Labels of the target, to assess the map against.");
  add_design_options(options, job.truth);
  add_recode_option(options, job.assessment);
  add_checkpoint_options(options, job.options);
}

void share_with_target_labels(const LabelInput& labels, SegmentJob& job) {
  for (LabelInput& own : job.target_labels)
    own = {own.path, own.field, own.layer, labels.legend, labels.encoding, labels.unlabelled, {}, "target"};
  job.prior.option_prefix = "prior";
  job.prior.encoding = labels.encoding;
  job.prior.unlabelled = labels.unlabelled;
}

void add_thread_options(Options& options, Execution& execution) {
  options.add("threads", "N", execution.threads, "Threads of each rank. By default its share of the cores.");
  options.flag("quiet", execution.quiet, "Log only warnings and errors.");
}

void add_scratch_option(Options& options, Execution& execution) {
  options.add("scratch", "DIR", execution.scratch,
              "Where to keep the decoded inputs, and whatever else does not fit in memory. It is made if it is "
              "missing. By default $TMPDIR if that is on a disk, or else the output folder.");
}

void add_execution_options(Options& options, Execution& execution) {
  options.add("tile-size", "N", execution.tile_size, "The edge of a tile, in pixels.");
  options.choice("layout", kLayoutNames, execution.layout,
                 "One file a raster, or parts under a VRT: automatic above 2^28 pixels.");
  add_scratch_option(options, execution);
  options
      .custom(
          "memory", "SIZE", Option::Arity::one,
          [&execution](const std::string& text) { execution.memory = to_size("memory", text); },
          "The most that a rank may hold, such as 500M or 4G. By default its share of what the "
          "machine, the cgroup or SLURM allows.")
      .reads([&execution] { return execution.memory > 0 ? Json(execution.memory) : Json(); });
  add_thread_options(options, execution);
}

void add_target_options(Options& options, SegmentJob& job) {
  options.add("image", "IMG", job.image.paths, "The image to map. Several files are its bands, or its tiles.")
      .required();
  options.add("out", "DIR", job.out, "The folder for the results.").required();
  add_image_options(options, job.image);
  add_preset_option(options, [&job](Preset preset) { job.options.preset = preset; }).reads([&job] {
    return job.options.preset ? Json(name_of(*job.options.preset, kPresetNames)) : Json();
  });
}

Options segment_options(SegmentJob& job) {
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
  return options;
}

Options train_options(TrainJob& job) {
  Options options;
  options.add("image", "IMG", job.image.paths, "The labelled image. Several files are its bands, or its tiles.");
  add_labels_option(options, "labels", job.labels, "Its labels: a raster, polygons or points.");
  add_scene_option(options, job.scenes);
  options.add("model", "FILE.h5", job.model, "The model to write.").required();
  add_label_options(options, job.labels);
  add_image_options(options, job.image);
  add_preset_option(options, [&job](Preset preset) { job.options.preset = preset; });
  add_training_options(options, job.options);
  options.add("seed", "S", job.options.seed,
              "The seed of the trees, and of the published preset's start. Default: 0.");
  add_execution_options(options, job.execution);
  return options;
}

Options smooth_options(SmoothJob& job) {
  Options options;
  options
      .add("input", "FILE", job.input.paths,
           "A band of probabilities for each class. Several files are its bands, or its tiles.")
      .required();
  options.add("out", "DIR", job.out, "The folder for the results.").required();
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
  add_checkpoint_options(options, job.options);
  add_execution_options(options, job.execution);
  set_bearings(options);
  return options;
}

Options assess_options(AssessJob& job) {
  Options options;
  options.add("map", "FILE", job.map, "A raster of classes, from potters or from any other program.").required();
  add_labels_option(options, "truth", job.truth, "The true classes: a raster, polygons or points.").required();
  add_label_options(options, job.truth);
  add_design_options(options, job.truth);
  add_recode_option(options, job.options);
  options.add("second", "FILE", job.options.second,
              "The second classes. By default second.tif beside classes.tif.");
  options.add("confidence", "FILE", job.options.confidence,
              "The confidence. By default confidence.tif beside classes.tif.");
  options.add("out", "DIR", job.options.out, "Also write the text, JSON, CSV and a right-or-wrong map here.");
  add_scratch_option(options, job.execution);
  add_thread_options(options, job.execution);
  return options;
}

Options suggest_options(SuggestJob& job) {
  Options options;
  options.add("run", "DIR", job.run, "The folder of a run.").required();
  options.add("out", "FILE", job.out, "The places to label: a .gpkg, .csv or .kml that does not exist yet.")
      .required();
  options.add("count", "N", job.count, "How many. Default: 20, or with --random as many as --margin takes.");
  options.flag("random", job.random, "Draw a sample for `potters assess` instead, at random within each class.");
  options.flag(
      "by-change", job.by_change,
      "Draw half of that sample where the class differs from the prior's, to measure change. Implies --random.");
  options.add("margin", "SHARE", job.margin,
              "Size that sample for this 95% margin of the accuracy. Implies --random. Default: 0.05.");
  options.add("seed", "S", job.seed, "The seed of the draw. Default: 0.");
  add_thread_options(options, job.execution);
  return options;
}

void add_external_options(Options& options, RunJob& job) {
  options.add(
      "external", "IMG", job.external.paths,
      "The labelled image. Several files are its bands, or its tiles. With none, the classes are learned from "
      "--target-labels, or else from --prior.");
  add_labels_option(options, "labels", job.labels, "Its labels: a raster, polygons or points.");
  add_scene_option(options, job.scenes);
  add_label_options(options, job.labels);
  add_training_options(options, job.training);
}

}  // namespace potters
