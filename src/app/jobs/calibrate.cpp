#include "potters/potters.hpp"

#include "app/jobs/inputs.hpp"
#include "app/jobs/run_files.hpp"
#include "app/jobs/verdict.hpp"
#include "app/options/recipe.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/json_file.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/reservoir.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/features/class_steps.hpp"
#include "method/features/features.hpp"
#include "method/kernel/probabilities.hpp"
#include "method/rules/allowed_classes.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/assessment/comparison.hpp"
#include "products/assessment/stratified.hpp"
#include "products/maps/map_writer.hpp"
#include "products/maps/run_folder.hpp"
#include "products/maps/run_probabilities.hpp"
#include "products/pages/table.hpp"
#include "products/publication/published_files.hpp"

namespace potters {
namespace {

/// What is kept of each labelled pixel.
enum PointValue { kTopProbability, kIsRight, kTrueProbability, kWeight, kPointValues };
constexpr float kNotInMap = -1;

/// The map's classes that a label stands for: those that `recode` counts as it, and its own by name or else by
/// code, or those of the superclass that it names. A label never means a new class by code.
std::vector<int> classes_of_label(const Legend& legend, const Labels& labels, const Pairs& recode, int code) {
  const LandClass label = labels.describe(code);
  std::vector<int> classes;
  for (const auto& [from, to] : recode) {
    if ((parse_integer(to) == code && !label.made_up) || index_of_name({label}, to) == 0)
      classes.push_back(find_class(legend, from, "--recode"));
  }
  const std::vector<int> members =
      index_of_name(legend, label.name) < 0 ? members_of(legend, label.name) : std::vector<int>();
  classes.insert(classes.end(), members.begin(), members.end());
  if (const int k = labels.find_in(legend, code); k >= 0 && members.empty()) classes.push_back(k);
  return classes;
}

std::vector<Reservoir::Entry> sample_points(const Communicator& comm, const Image& probabilities,
                                            const Partition& tiles, const Comparison& comparison,
                                            const SampleDesign& design, const Legend& legend, const Pairs& recode) {
  const Labels& labels = comparison.truth();
  Reservoir points(20'000, kPointValues);
  std::vector<TileId> labelled = tiles.own();
  std::erase_if(labelled, [&](TileId tile) { return !labels.may_cover(tiles.grid().window(tile)); });
  const auto take_points = [&](int /*index*/, const Patch& patch) {
    const std::vector<int> codes = labels.read(patch.window);
    const std::vector<float> tops = largest_of(patch);
    const Patch mapped = comparison.map().read(patch.window);
    const std::vector<int> changed = comparison.changes(mapped);
    const std::vector<Standing> standings = comparison.units().standings(patch.window, codes);
    const float threshold = points.threshold();
    std::vector<Reservoir::Entry> found;
    std::map<int, std::vector<int>> meanings;
    for_each_pixel(patch.window, [&](int x, int y) {
      const std::int64_t p = patch.window.index(x, y);
      if (codes[p] == kUnlabelled || mapped.valid[p] == 0 || Reservoir::priority(0, x, y) > threshold) return;
      if (!meanings.contains(codes[p])) meanings[codes[p]] = classes_of_label(legend, labels, recode, codes[p]);
      float of_truth = kNotInMap;
      for (const int k : meanings[codes[p]]) of_truth = std::max(of_truth, patch.band(k)[p]);
      const float top = tops[p];
      const auto weight = static_cast<float>(
          design.weight_of({static_cast<int>(mapped.values[p]), changed[p] != 0, true, standings[p]}));
      found.push_back({Reservoir::priority(0, x, y), x, y, {top, of_truth == top ? 1.0F : 0.0F, of_truth, weight}});
    });
    points.offer(std::move(found));
  };
  comm.agree([&] { read_tiles(probabilities, tiles.grid(), labelled, 0, take_points); });
  return points.gather(comm);
}

/// How many independent points would tell as much of the map's accuracy as the sample does.
double worth_in_points(const Comparison& comparison, const std::vector<Outcome>& outcomes,
                       const SampleDesign& design, const Legend& legend, const Pairs& recode) {
  double pixels = 0;
  std::map<int, std::vector<int>> places;
  for (const Outcome& outcome : outcomes) {
    if (outcome.truth == kUnlabelled) continue;
    pixels += static_cast<double>(outcome.pixels);
    if (!places.contains(outcome.truth))
      places[outcome.truth] = classes_of_label(legend, comparison.truth(), recode, outcome.truth);
  }
  const auto is_right = [&](int c) {
    return outcomes[c].truth == kUnlabelled ||
           std::ranges::count(places[outcomes[c].truth], index_of_code(legend, outcomes[c].mapped)) > 0;
  };
  return pixels / StratifiedSample(design).total(is_right, StratifiedSample::Unit::pixels).design_effect;
}

/// The refitted probabilities and the conformal sets. The sets come from the probabilities as they were, which have
/// not seen the points: that is what makes their coverage hold.
MapPlanes add_recalibration(Pipeline& pipeline, const ImagePlanes& given, Plane<float> rules,
                            const Calibration& calibration, float threshold) {
  const Likeliest likeliest = add_likeliest(pipeline, given.bands);
  Step& step = pipeline.add("recalibration");
  const auto probabilities = step.reads(given.bands);
  const auto mapped = step.reads(likeliest.classes);
  const auto tops = step.reads(likeliest.values);
  const auto allowed = step.reads(rules);
  const auto refitted = step.makes(probabilities.bands());
  const auto sets = step.makes(probabilities.bands());
  const auto sizes = step.makes();
  step.on_strip = [=, floors = std::vector(probabilities.bands(), 1e-6F)](const Window& strip) {
    const ConstFloatRun before = probabilities(strip);
    const float* top = tops(strip).values;
    calibrate_probabilities(before, {.mapped = mapped(strip).values, .responsibility = top, .floors = floors},
                            calibration, refitted(strip));
    const FloatRun members = sets(strip);
    const FloatRun size = sizes(strip);
    fill_run(size, 0);
    for (int k = 0; k < before.bands; ++k) {
      const float* may = allowed ? allowed(strip).band(k) : nullptr;
      for (int p = 0; p < before.pixels; ++p)
        size.values[p] += members.band(k)[p] =
            before.band(k)[p] >= std::min(threshold, top[p]) && (may == nullptr || may[p] != 0) ? 1 : 0;
    }
  };
  MapPlanes planes = add_ranks(pipeline, {refitted, given.valid}, likeliest.classes, rules);
  planes.sets = sets;
  planes.set_size = sizes;
  return planes;
}

}  // namespace

CalibrateResult calibrate(const CalibrateJob& job) {
  Context context(job.execution);
  require_range("--coverage", job.coverage, 0.01, 0.999);
  const fs::path run = job.run;
  Legend legend;
  std::optional<Raster> allowed;
  context.comm.agree([&] {
    legend = Raster(run / "classes.tif", {}).legend();
    allowed = open_allowed_classes(run, count(legend));
    if (!fs::exists(run / "probabilities.tif"))
      throw bad_input("{}: has no probabilities.tif; run again with --probabilities", job.run);
  });
  const fs::path out = job.out.empty() ? run / "calibrated" : fs::path(job.out);
  Staging staging(context.comm, out, "calibrate");
  const Progress progress(context.log, Progress::in_folder(out),
                          {"start", "inputs", "comparison", "maps", "assembly"});
  find_scratch(context, out);
  const auto image =
      open_image(context, {.paths = {run / "probabilities.tif"}, .alpha = Alpha::data}, Preset::published);
  if (image->bands() != count(legend))
    throw bad_input("{}: does not have one band for each class of classes.tif", image->name());
  const Comparison comparison(context, run / "classes.tif", "", "", job.points);
  const Partition& tiles = comparison.tiles();
  Progress::expect("maps", tiles.pixels(), 50 + 40 * count(legend));
  const std::vector<Outcome> outcomes = comparison.count_outcomes(context.comm);
  comparison.require_truth(context, outcomes);
  const SampleDesign design = comparison.design(outcomes);
  const std::vector<Reservoir::Entry> points =
      sample_points(context.comm, *image, tiles, comparison, design, legend, job.recode);
  const double worth =
      std::min<double>(count(points), worth_in_points(comparison, outcomes, design, legend, job.recode));
  if (!design.flaw().empty() && !design.limits([](int /*code*/) { return ""; }).empty())
    context.log.warn(
        fmt::format("{}: the sets may not cover as promised, because {}", job.points.path, design.flaw()));
  double all_weights = 0;
  for (const Reservoir::Entry& point : points) all_weights += point.values[kWeight];

  std::vector<CalibrationCase> cases;
  std::vector<ConformalCase> true_probabilities;
  double claimed = 0;
  double accuracy = 0;
  for (const Reservoir::Entry& point : points) {
    const double share = point.values[kWeight] / all_weights;
    cases.push_back({{point.values[kTopProbability], 0.5F}, point.values[kIsRight] != 0, share * worth});
    claimed += share * point.values[kTopProbability];
    accuracy += share * point.values[kIsRight];
    if (point.values[kTrueProbability] != kNotInMap)
      true_probabilities.push_back({point.values[kTrueProbability], share});
  }
  if (true_probabilities.empty())
    throw bad_input("{}: none of its classes is one of the map's; give their codes in a --legend", job.points.path);
  if (true_probabilities.size() < cases.size()) {
    context.log.warn(
        fmt::format("{}: {} points have a class that the map lacks; they count as wrong, and no set can cover "
                    "them; see --recode",
                    job.points.path, cases.size() - true_probabilities.size()));
  }
  const std::int64_t fitted = count_fitted(outcomes);
  if (fitted > 0) context.log.warn(fmt::format("{}: {}", job.points.path, fitted_remark(fitted)));
  constexpr double kSlopePrecision = 1;  // Weak: another program's probabilities may be far too flat or sharp.
                                         // Where the rules leave one class, no calibration has a say.
  std::vector<CalibrationCase> open;
  for (int i = 0; i < count(points); ++i) {
    if (!allowed || points[i].values[kTopProbability] < 1) open.push_back(cases[i]);
  }
  const Calibration calibration = fit_calibration(open, 1, Calibration(), kSlopePrecision);
  // The threshold allows for one more point that is the worst of all. Of clusters, it must allow for more.
  const double coverage = std::min(1.0, job.coverage * (1 + 1 / worth - 1.0 / count(points)));
  const auto threshold = static_cast<float>(conformal_threshold(true_probabilities, coverage));
  if (threshold == 0)
    context.log.warn("at this coverage every set holds every class; give more points, or a lower --coverage");

  const auto add_steps = [&](Pipeline& pipeline) {
    const ImagePlanes given = image->add_source(pipeline);
    return add_recalibration(pipeline, given, add_allowed(pipeline, allowed), calibration, threshold);
  };
  const MapTally tally = write_maps(context, {image->grid(), tiles, {legend}, add_steps, true}, staging.folder());
  context.comm.on_root([&] {
    write_json(staging / "calibration.json", {{"points", cases.size()},
                                              {"effective_points", worth},
                                              {"fitted_pixels", fitted},
                                              {"accuracy", accuracy},
                                              {"mean_confidence_before", claimed},
                                              {"intercept", calibration.intercept},
                                              {"slope", calibration.slopes[0]},
                                              {"coverage", job.coverage},
                                              {"threshold", threshold}});
    if (!fs::exists(run / kSummaryFile)) return;
    RunRecord record = RunRecord::read(run, legend);
    record.confidence = fmt::format("calibrated on {} points of the target", cases.size());
    record.verdict = calibrated_verdict(tally.mean_confidence, count(cases));
    record.recipe.add(recipe_of("calibrate", job));
    update_record(record, tally, image->grid());
    if (allowed) copy_notes(run, staging.folder(), "rules.");
    copy_previews(record, run, staging.folder());
    write_run_files(record, staging.folder());
  });
  std::vector<std::string> outdated = published_names(out);
  for (const char* name : {"rules.tif", kAllowedClassesFile}) {
    if (fs::exists(out / kAllowedClassesFile))
      std::ranges::copy(RasterLayer::file_names(name), std::back_inserter(outdated));
  }
  staging.commit(outdated, "calibration.json");
  return {count(cases), accuracy, claimed, out};
}

}  // namespace potters
