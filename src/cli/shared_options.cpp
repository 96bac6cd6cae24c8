#include "cli/shared_options.hpp"

#include <fmt/format.h>

#include <csignal>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/unicode.hpp"
#include "evaluation/table.hpp"
#include "model/option_names.hpp"

namespace potters::cli {

Option& add_area_option(Options& options, const std::string& name, std::string& area, const std::string& help) {
  // The four numbers of a box may also come as four words, or as a config's array.
  return options.custom(
      name, "AREA", Option::Arity::many,
      [&area](const std::string& text) { area += (area.empty() ? "" : ",") + text; }, help);
}

void add_image_options(Options& options, ImageInput& image, ImageInput* also) {
  ImageInput& other = also != nullptr ? *also : image;
  options.custom(
      "nodata", "VALUE", Option::Arity::one,
      [&](const std::string& text) {
        if (fold(text) != "nan") image.nodata = other.nodata = to_number("nodata", text);
      },
      "A value that is not data, besides what the files declare.");
  options.choice(
      "alpha", kAlphaNames, [&](int index) { image.alpha = other.alpha = static_cast<Alpha>(index); },
      "Whether a band tagged as alpha is a mask or data. By default its values decide.");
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
  options.add("label-layer", "NAME", labels.layer, "The layer of vector labels, if the file has several.");
  options.add("legend", "FILE.csv", labels.legend, "A table of code,name[,colour][,superclass].");
  options.add("encoding", "NAME", labels.encoding,
              "The encoding of labels and legends that are not Unicode, such as Windows-1250.");
  options.add("unlabelled", "CODE|none", labels.unlabelled,
              "The code that means no label. By default a raster's nodata value, or 0 if it has none.");
}

void add_preset_option(Options& options, const std::function<void(Preset)>& take) {
  options.choice(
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
  options.flag("full-sweeps", segment.full_sweeps, "Never skip the pixels that have settled.");
  options.add("seed", "S", segment.seed, "The seed of every random choice. Default: 0.");
  options.flag("probabilities", segment.probabilities, "Also write every class's probability.");
  options.flag("raw-probabilities", segment.raw_probabilities,
               "Write the variational posterior as it is, without calibration.");
}

void add_recode_option(Options& options, AssessOptions& assessment) {
  options.custom(
      "recode", "CLASS=TRUE", Option::Arity::repeated,
      [&](const std::string& text) { assessment.recode.push_back(to_pair("recode", text)); },
      "Count a class of the map, such as a new one, as a class of the truth.");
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
  options.custom(
      "trust", "[CLASS=]Z", Option::Arity::repeated, take_trust,
      "Trust in the labels, for all classes or for one by name or code: a multiple of the class's pixels in the "
      "target (robust, 5) or the paper's zeta (published, 100).");
  add_model_options(options, job.options);
  options.custom(
      "target-labels", "FILE", Option::Arity::repeated,
      [&job](const std::string& path) { job.target_labels.push_back({path}); },
      "Labels of the target to learn from: points, polygons or a raster. A later file wins.");
  options.custom(
      "target-field", "NAME", Option::Arity::one,
      [&job](const std::string& name) {
        for (LabelInput& labels : job.target_labels) labels.field = name;
      },
      "Their class attribute. By default the only plausible one.");
  options.add("truth", "FILE", job.truth.path, "Labels of the target, to assess the map against.");
  add_recode_option(options, job.assessment);
  options.add("checkpoint-every", "SECONDS", job.options.checkpoint_every,
              "Write checkpoint.h5 this often, as well as on SIGUSR1 and SIGTERM.");
  options.flag("resume", job.options.resume, "Carry on from the checkpoint in --out, if there is one.");
  options.flag("single-writer", job.options.single_writer,
               "Ranks write a checkpoint in turn, not through MPI-IO: for NFS.");
}

void share_with_target_labels(const LabelInput& labels, SegmentJob& job) {
  for (LabelInput& own : job.target_labels)
    own = {own.path, own.field, "", labels.legend, labels.encoding, labels.unlabelled};
}

void add_thread_options(Options& options, Execution& execution) {
  options.add("threads", "N", execution.threads, "Threads of each rank. By default its share of the cores.");
  options.flag("quiet", execution.quiet, "Log only warnings and errors.");
}

void add_execution_options(Options& options, Execution& execution) {
  options.add("tile-size", "N", execution.tile_size, "The edge of a tile, in pixels.");
  options.choice("layout", kLayoutNames, execution.layout,
                 "One file a raster, or each rank's parts under a VRT: automatic above 2^28 pixels.");
  options.add("scratch", "DIR", execution.scratch,
              "Where to keep the decoded image during a run. By default $TMPDIR, or else the output folder.");
  add_thread_options(options, execution);
}

void stop_on_signals() {
  for (const int signal : {SIGUSR1, SIGTERM}) std::signal(signal, [](int /*signal*/) { request_stop(); });
}

std::string map_text(const Map& map) {
  Table table{{{"Class", "Code", "Pixels", "Share"}}};
  for (const MappedClass& entry : map.classes) {
    if (entry.is_new && entry.pixels == 0) continue;
    table.rows.push_back({entry.name, fmt::to_string(entry.code), fmt::to_string(entry.pixels),
                          percent(ratio(entry.pixels, map.valid_pixels))});
  }
  return map.accuracy ? map.accuracy->text : table.text();
}

}  // namespace potters::cli
