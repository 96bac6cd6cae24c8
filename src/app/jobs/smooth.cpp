#include <algorithm>
#include <numeric>
#include <set>

#include "app/jobs/inputs.hpp"
#include "app/jobs/mapping_job.hpp"
#include "app/options/job_options.hpp"
#include "app/options/recipe.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/unicode.hpp"
#include "geo/labels/class_bands.hpp"

#include "geo/legend/label_meaning.hpp"
#include "geo/rasters/probability_image.hpp"
#include "method/training/interactions.hpp"

namespace potters {
namespace {

/// Λ from labels, which need not lie on the image. A class that they lack borders all alike.
Matrix interactions_of(Context& context, const LabelInput& input, const Image& image, const Legend& legend) {
  GeoGrid grid;
  std::optional<Labels> labels;
  context.comm.agree([&] {
    grid = Raster::can_open(input.path) ? Raster::grid_of(input.path) : image.grid();
    labels.emplace(input, grid, context.scratch);
  });
  const LabelStatistics found = count_neighbours(context, *labels, grid.extent());
  labels->report(context.comm, context.log);
  if (found.codes.empty()) throw Error(Status::bad_input, labels->explain_absence(image.name()));
  const Interactions learned =
      learn_interactions(found.neighbourhoods, count(found.codes), TrainOptions().rho, input.path, context.log);

  std::vector<int> in_labels;
  std::vector<int> in_map;
  for (int c = 0; c < count(found.codes); ++c) {
    const int k = labels->find_in(legend, found.codes[c]);
    if (k < 0) {
      context.log.warn(fmt::format("{}: {} is none of the classes of {}, and is left out", input.path,
                                   labels->describe(found.codes[c]).describe(), image.name()));
    } else if (std::ranges::count(in_map, k) == 0) {
      in_labels.push_back(c);
      in_map.push_back(k);
    }
  }
  if (in_map.size() < 2)
    throw bad_input("{}: has fewer than two of the classes of {}; match them by a --legend", input.path,
                    image.name());
  Matrix interactions = uniform_interactions(count(legend), learned.uniform);
  interactions(in_map, in_map) = learned.matrix(in_labels, in_labels);
  return interactions;
}

}  // namespace

Map smooth(const SmoothJob& job) {
  Context context(job.execution);
  require_range("--lambda", job.lambda.value_or(0), -100, 0);
  require_range("--spatial-weight", job.spatial_weight, 0.01, 100);
  require_range("--total", job.total, 0, 1e9);
  if (job.lambda && !job.labels.path.empty())
    throw bad_input("--lambda: takes the place of --labels, so give only one");
  SegmentJob output{.image = job.input, .out = job.out, .options = job.options, .arrays = job.arrays};
  output.image.alpha = Alpha::data;
  output.options.probabilities = true;
  const Settings settings(output.options);
  require_known_rasters(job.options.write);
  MappingJob mapping(context, output);
  const bool has_files = mapping.staging() != nullptr;

  WantedBands of_tiles;
  context.comm.agree([&] { of_tiles = ClassBands::of_tiles(job.input.paths); });
  const auto image = open_image(context, output.image, Preset::robust, of_tiles);
  if (image->bands() < 2 || image->bands() > kMaxClasses) {
    throw bad_input(
        "{}: has {} band(s), and needs one for each of 2 to {} classes; for a class and the rest, give p and 1 - p",
        image->name(), image->bands(), kMaxClasses);
  }
  std::vector<std::string> inputs = job.labels.paths();
  inputs.insert(inputs.end(), job.input.paths.begin(), job.input.paths.end());
  if (has_files) protect_from_run(context, inputs, job.out, job.rules);
  SmoothJob settled = job;
  settled.options = settings.options;
  const Options options = options_of(settled);
  const std::uint64_t of_image = has_files ? image_stamp(context.comm, output.image, *image) : 0;
  std::vector<std::string> others = files_of(job.labels);
  std::ranges::copy(files_of(job.rules), std::back_inserter(others));
  if (auto map = mapping.declare(options,
                                 of_image == 0 ? 0 : shared_stamp(context.comm, others, fmt::to_string(of_image))))
    return *map;
  std::optional<ClassBands> meaning;
  context.comm.agree([&] { meaning = ClassBands::logged(*image, job.labels, context.log); });
  const Legend& classes = meaning->classes;
  const std::vector<int>& order = meaning->bands;
  Fit fit;
  fit.legend = classes;
  add_new_classes(fit.legend, 0);
  fit.ascent.mixture = {
      .known_classes = count(classes),
      .shares = Vector::Constant(count(classes), 1.0 / count(classes)),
      .field = Vector::Zero(count(classes)),
      .interactions = job.labels.path.empty()
                          ? uniform_interactions(count(classes), job.lambda.value_or(BaselineOptions().lambda))
                          : interactions_of(context, job.labels, *image, fit.legend),
      .likelihood_weight = 1 / job.spatial_weight};

  Checkpoints& checkpoints = mapping.checkpoints();
  checkpoints.inputs().declare(Stage::maps, "the legend", describe_fully(fit.legend));
  const std::unique_ptr<RuleSet> rules = open_rules(context, job.rules, *image);
  if (rules) rules->name_classes(fit.legend);
  RunIdentity identity{.model = Checksum()
                                    .add(to_std(fit.ascent.mixture.interactions.reshaped()))
                                    .add(order)
                                    .add(class_labels(fit.legend))
                                    .value(),
                       .image_files = of_image,
                       .settings = options.identity()};
  identify_knowledge(identity, job.rules);
  checkpoints.identify(identity, "that of these classes and --labels", image->name(), false);
  const ProbabilityImage probabilities(*image, order, job.total, job.input.nodata == 0 || image->has_nodata(0));
  const Run run = mapping.run_on(probabilities, settings);
  Json described = options.values();
  described["image"] = job.input.paths;
  return mapping.finish(
      run, {*image, described, [&] { return write_recipe("smooth", options); },
            [&] { return survey_probabilities(run, fit.legend, rules.get()); },
            [&](const std::shared_ptr<Survey>& survey) { return smooth_image(run, survey, fit, rules.get()); }});
}

}  // namespace potters
