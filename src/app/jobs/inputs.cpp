#include "app/jobs/inputs.hpp"

#include <future>

#include "base/core/error.hpp"
#include "base/core/unicode.hpp"
#include "base/files/staging.hpp"
#include "method/rules/allowed_classes.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"
#include "products/assessment/assessment.hpp"
#include "products/maps/map_writer.hpp"
#include "products/maps/run_record.hpp"
#include "products/publication/published_files.hpp"

namespace potters {

std::unique_ptr<Image> open_image(Context& context, ImageInput input, Preset preset, const WantedBands& wanted) {
  input.complete_pixels |= preset == Preset::published;
  std::unique_ptr<Image> image;
  context.comm.agree([&] { image = std::make_unique<Image>(input, context.scratch, wanted); });
  for (const std::string& warning : image->warnings()) context.log.warn(warning);
  if (const std::string warning = image->compare_tiles(context.comm); !warning.empty()) context.log.warn(warning);
  return image;
}

std::unique_ptr<Image> open_target(Context& context, const SegmentJob& job, const TrainedModel& model) {
  return open_image(context, job.image, job.options.preset.value_or(model.preset()), {model.band_names, job.model});
}

std::unique_ptr<Labels> open_labels(Context& context, const LabelInput& input, const Image& image,
                                    const Legend& reference) {
  std::unique_ptr<Labels> labels;
  context.comm.agree([&] {
    labels = std::make_unique<Labels>(input, image.grid(), context.scratch, reference);
    if (!labels->may_cover(image.extent())) throw Error(Status::bad_input, labels->explain_absence(image.name()));
  });
  return labels;
}

std::unique_ptr<LayerSet> open_layers(Context& context, const SegmentJob& job, const TrainedModel& model,
                                      const Image& image) {
  const bool robust = model.robust && job.options.preset != Preset::published;
  if (!robust && !job.layers.empty())
    throw bad_input("{}: other layers need --preset robust", files_of(job.layers).front());
  if (!robust || (job.layers.empty() && model.layers().empty())) return nullptr;
  auto layers = std::make_unique<LayerSet>(context, job.layers, image);
  context.comm.agree([&] {
    layers->match(model, job.model.empty() ? "the model" : job.model, !job.target_labels.empty(), context.log);
  });
  return layers;
}

std::unique_ptr<RuleSet> open_rules(Context& context, const MapRules& rules, const Image& image) {
  return rules.empty() ? nullptr : std::make_unique<RuleSet>(context, rules, image.grid());
}

TrainedModel open_model(Context& context, const std::string& path) {
  TrainedModel model;
  context.comm.agree([&] {
    auto reading = std::async(std::launch::async, [&] { return model_from(load_archive(path)); });
    start_projections();
    model = reading.get();
  });
  return model;
}

TrainingInputs::TrainingInputs(Context& context, const LabelledScene& only,
                               const std::vector<LabelledScene>& scenes, Preset preset,
                               const LayerInput& other_layers)
    : paths(files_of(other_layers)) {
  if (scenes.empty() && (only.image.paths.empty() || only.labels.path.empty()))
    throw bad_input("{} is required, or else --scene for each of several labelled images",
                    only.image.paths.empty() ? "the labelled image" : "--labels");
  if (!scenes.empty() && !(only.image.paths.empty() && only.labels.path.empty()))
    throw bad_input(
        "--scene: takes the place of the labelled image and its --labels, so give every scene that way");
  given = scenes.empty() ? std::vector{only} : scenes;
  for (const LabelledScene& scene : given) {
    images.push_back(open_image(
        context, scene.image, preset,
        images.empty() ? WantedBands() : WantedBands{images.front()->band_names(), images.front()->name()}));
    labels.push_back(open_labels(context, scene.labels, *images.back()));
    layers.push_back(std::make_unique<LayerSet>(context, other_layers, *images.back()));
    paths.insert(paths.end(), scene.image.paths.begin(), scene.image.paths.end());
    std::ranges::copy(scene.labels.paths(), std::back_inserter(paths));
    paths.push_back(scene.labels.legend);
  }
}

void TrainingInputs::take_codes_from(Context& context, const LabelInput& prior, const Image& target) {
  std::optional<Legend> earlier;
  for (std::size_t s = 0; s < labels.size(); ++s) {
    if (std::ranges::none_of(labels[s]->legend(), &LandClass::made_up)) continue;
    if (!earlier) earlier = open_labels(context, prior, target)->legend();
    labels[s] = open_labels(context, given[s].labels, *images[s], *earlier);
  }
  if (earlier) paths.insert(paths.end(), {prior.path, prior.legend});
}

std::vector<OpenScene> TrainingInputs::open_scenes() const {
  std::vector<OpenScene> scenes;
  for (std::size_t s = 0; s < images.size(); ++s) scenes.push_back({*images[s], *labels[s], *layers[s]});
  return scenes;
}

std::vector<std::string> outdated_names(const fs::path& folder) {
  std::vector<std::string> names = map_file_names();
  std::ranges::copy(assessment_file_names(), std::back_inserter(names));
  names.insert(names.end(), {"transitions.csv", kSettingsFile});
  std::ranges::copy(published_names(folder), std::back_inserter(names));
  // Where no run had a prior, a change.tif is the user's own.
  if (!fs::exists(folder / kPriorClassesFile)) {
    std::erase_if(names,
                  [](const std::string& name) { return name.starts_with("change.") || name == "transitions.csv"; });
  }
  // Likewise for rules.
  if (!fs::exists(folder / kAllowedClassesFile))
    std::erase_if(names, [](const std::string& name) { return name.starts_with("rules."); });
  if (!fs::exists(folder / "calibrated" / "calibration.json")) return names;
  std::vector<std::string> calibrated = map_file_names();
  calibrated.insert(calibrated.end(),
                    {"calibration.json", kSummaryFile, kSettingsFile, "report.html", "report.previews"});
  for (const std::string& name : calibrated) names.push_back("calibrated/" + name);
  return names;
}

std::vector<std::string> names_of_earlier_run(const fs::path& folder) {
  std::vector<std::string> names = outdated_names(folder);
  names.emplace_back("posterior.h5");
  return names;
}

void protect_inputs(Context& context, const std::vector<std::string>& inputs, const fs::path& folder,
                    const std::vector<std::string>& names) {
  context.comm.on_root([&] {
    std::error_code absent;
    for (const std::string& input : inputs) {
      if (std::ranges::any_of(
              names, [&](const std::string& name) { return fs::equivalent(input, folder / name, absent); })) {
        throw bad_input("{}: is an input, and an output would replace it; write somewhere else", input);
      }
    }
  });
}

void require_new_geopackage(const Communicator& comm, const std::string& path) {
  if (!fold(path).ends_with(".gpkg")) throw bad_input("{}: the name must end in .gpkg", path);
  comm.on_root([&] {
    if (fs::exists(path))
      throw bad_input("{}: exists, and may hold other layers; give another name, or delete it", path);
  });
}

void refuse_other_formats(const std::string& path, const std::string& what,
                          const std::vector<std::string>& extensions) {
  constexpr std::array kFormats{".csv",  ".dbf",     ".doc", ".docx", ".fgb", ".geojson", ".gpkg", ".gz",
                                ".htm",  ".html",    ".jpg", ".json", ".kml", ".kmz",     ".md",   ".ods",
                                ".odt",  ".parquet", ".pdf", ".png",  ".shp", ".sqlite",  ".svg",  ".tif",
                                ".tiff", ".tsv",     ".xls", ".xlsx", ".xml", ".zip"};
  const std::string own = fold(fs::path(path).extension().string());
  if (std::ranges::count(kFormats, own) > 0 && std::ranges::count(extensions, own) == 0)
    throw bad_input("{}: would be {}, so the name must end in {}", path, what, extensions.front());
}

}  // namespace potters
