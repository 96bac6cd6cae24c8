#include "app/options/option_groups.hpp"

#include <fmt/ranges.h>

#include "base/core/error.hpp"
#include "base/core/unicode.hpp"
#include "geo/labels/rule_land.hpp"
#include "method/records/option_names.hpp"
#include "products/maps/map_outputs.hpp"

namespace potters {
namespace {

constexpr const char* kPresetHelp =
    "The robust model, or the paper's. Default: robust, or what the model was trained with.";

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
      .of_kind(Option::Kind::labels)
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
      .reads([&image] { return or_null(image.nodata); });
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
  options
      .grouped("scene", "IMG LABELS", take,
               "One of several labelled scenes, each with its own CRS, radiometry and classes. Repeat it for each.")
      .reads([&scenes] {
        Json groups = Json::array();
        for (const LabelledScene& scene : scenes)
          groups.emplace_back(scene.image.paths).push_back(scene.labels.path);
        return groups;
      });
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

void add_preset_option(Options& options, Preset& preset) {
  options.choice("preset", kPresetNames, preset, kPresetHelp).default_text.clear();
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

void add_recode_option(Options& options, Pairs& recode) {
  options
      .add("recode", "CLASS=TRUE", recode, "Count a class of the map, such as a new one, as a class of the truth.")
      .keyed();
}

void add_truth_options(Options& options, LabelInput& truth, Pairs& recode) {
  add_label_options(options, truth);
  add_design_options(options, truth);
  add_recode_option(options, recode);
}

void add_run_option(Options& options, std::string& run, const std::string& help) {
  options.add("run", "DIR", run, help).of_kind(Option::Kind::run).required();
}

void add_region_options(Options& options, RegionInput& regions) {
  options
      .add("regions", "FILE", regions.path, "Polygons, which may overlap. By default the whole map is one region.")
      .of_kind(Option::Kind::labels);
  options.add("region-field", "NAME", regions.field, "The attribute that names them. By default the likeliest.");
  options.add("region-layer", "NAME", regions.layer, "Their layer, if the file has several.");
}

void add_layer_options(Options& options, LayerInput& layers) {
  options
      .add("ancillary", "FILE", layers.ancillary,
           "Measured layers that are not spectra, such as heights or radar: rasters on any grid, looked up by "
           "place.")
      .of_kind(Option::Kind::image);
  options.add("categorical", "FILE", layers.categorical, "The same for layers of codes, such as soils.")
      .of_kind(Option::Kind::image);
}

void add_rule_options(Options& options, MapRules& rules) {
  const auto add = [&](const char* name, std::vector<RuleInput>& list, const char* help) {
    const auto take = [name, &list](const std::string& text) { list.push_back(parse_rule(name, text)); };
    Option& option = options.custom(name, "CLASS=FILE", Option::Arity::repeated, take, help).reads([&list] {
      Json texts = Json::array();
      for (const RuleInput& rule : list) texts.push_back(rule_text(rule));
      return texts;
    });
    option.find_path = [name](const std::string& text) {
      const RuleInput rule = parse_rule(name, text);
      return std::pair(rule.name.size() + 1, rule.path.size());
    };
  };
  add("fix", rules.fix,
      "Where the file's shapes lie, or its raster is not 0, a pixel has that class or superclass. FILE:LOW..HIGH "
      "takes a raster's values in that range, and either end may be left out.");
  add("forbid", rules.forbid, "Likewise where a pixel cannot have it.");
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
      .of_kind(Option::Kind::labels)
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
  add_layer_options(options, job.layers);
  add_rule_options(options, job.rules);
  add_labels_option(options, "truth", job.truth, "Labels of the target, to assess the map against.");
  add_design_options(options, job.truth);
  add_recode_option(options, job.assessment.recode);
  add_checkpoint_options(options, job.options);
}

void add_thread_options(Options& options, Execution& execution) {
  options.add("threads", "N", execution.threads, "Threads of each rank. By default its share of the cores.");
  options.flag("quiet", execution.quiet, "Log only warnings and errors.");
}

void add_scratch_option(Options& options, Execution& execution) {
  options
      .add("scratch", "DIR", execution.scratch,
           "Where to keep the decoded inputs, and whatever else does not fit in memory. It is made if it is "
           "missing. By default $TMPDIR if that is on a disk, or else the output folder.")
      .output();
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
  options.add("out", "DIR", job.out, "The folder for the results.").output().required();
  add_image_options(options, job.image);
  const auto take_preset = [&job](int index) { job.options.preset = static_cast<Preset>(index); };
  options.choice("preset", kPresetNames, take_preset, kPresetHelp).reads([&job] {
    return job.options.preset ? Json(name_of(*job.options.preset, kPresetNames)) : Json();
  });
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
