#include "app/jobs/summary.hpp"

#include "app/jobs/verdict.hpp"
#include "app/options/job_options.hpp"
#include "app/options/option_groups.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/parallel/instruction_set.hpp"
#include "base/parallel/machine.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/gdal/host_settings.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/class_summary.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

Json spread_json(const Spread& spread) {
  return {{"min", spread.least}, {"mean", spread.mean}, {"max", spread.most}};
}

Json alignment_json(const Alignment& alignment) {
  return {{"applied", alignment.applied},
          {"evidence", alignment.evidence},
          {"gain", to_std(alignment.gain)},
          {"offset", to_std(alignment.offset)}};
}

/// Empty but on the root.
Json zones_json(const Outcomes& outcomes) {
  Json zones = Json::array();
  for (int z = 0; z < count(outcomes.tally.zone_pixels); ++z) {
    zones.push_back(
        {{"zone", z + 1}, {"pixels", outcomes.tally.zone_pixels[z]}, {"colour", colour_text(zone_colour(z))}});
    const Zoning& zoning = outcomes.done.fit.zoning;
    zones.back().update(alignment_json(zoning.zones[z]));
    if (zoning.second_weight() == 0) continue;
    zones.back()["second_view"] = alignment_json(zoning.second_views[z].alignment);
    zones.back()["second_view"]["weight"] = zoning.second_views[z].weight;
  }
  return zones;
}

Json prior_json(const PriorUse& use) {
  Json classes = Json::array();
  for (int m = 0; m < count(use.holds); ++m) {
    const LandClass& entry = use.map->legend()[m];
    classes.push_back({{"code", entry.code},
                       {"name", entry.label()},
                       {"colour", colour_text(entry.colour)},
                       {"holds", use.holds[m]}});
  }
  return {{"pixels", use.map->pixels()},
          {"holds", use.overall},
          {"classes", classes},
          {"compared_share", or_null(use.compared_share)},
          {"meaning", meaning_of_change(use)}};
}

Json rules_json(const RuleSet& rules, const MapTally& tally) {
  Json listed;
  for (const RuleSet::Rule& rule : rules.rules()) {
    listed.push_back({{"number", rule.number},
                      {"kind", rule.fixes ? "fix" : "forbid"},
                      {"rule", without_secrets(rule_text(rule.input))},
                      {"colour", colour_text(zone_colour(rule.number - 1))},
                      {"pixels", rule.pixels},
                      {"overruled_pixels", tally.overruled.at(rule.number - 1)}});
  }
  return listed;
}

void add_places(RunRecord& record, const std::vector<ClassExample>& examples, const GeoGrid& grid) {
  std::vector<double> x;
  std::vector<double> y;
  for (const ClassExample& example : examples) {
    x.push_back(example.x + 0.5);
    y.push_back(example.y + 0.5);
  }
  const bool has_degrees = !examples.empty() && is_on_earth(grid.crs);
  if (has_degrees) PixelTransform(grid, {.crs = crs_wkt(kLongitudeLatitude)}).apply_near(x, y, 0, 0);
  for (int i = 0; i < count(examples); ++i) {
    ExamplePlace& place =
        record.classes[examples[i].mapped].places.emplace_back(ExamplePlace{examples[i].x, examples[i].y});
    if (has_degrees && std::isfinite(x[i] + y[i])) place.degrees = {x[i], y[i]};
  }
}

Json gaps_json(const Outcomes& outcomes) {
  Json gaps = Json::array();
  for (const int b : costliest_bands(*outcomes.done.survey))
    gaps.push_back(
        {{"band", b + 1}, {"name", outcomes.image.band_names()[b]}, {"pixels", outcomes.done.survey->gaps()[b]}});
  return gaps;
}

}  // namespace

Json segment_settings(SegmentJob settled, const Settings& settings, const TrainedModel& model) {
  const SegmentOptions& options = settled.options;
  Json values = options_of(settled).values();
  values.update({{"components", model.projection.dimensions()},
                 {"rho", model.rho},
                 {"spatial_weight", settings.robust ? model.robust->spatial_weight : 1.0},
                 {"trust", *options.trust},
                 {"class_trust", Json::object()},
                 {"full_sweeps", !settings.rule.skips || *options.tolerance == 0}});
  for (const auto& [name, trust] : options.class_trust) values["class_trust"][name] = trust;
  for (const char* key : {"baseline", "lambda"}) {
    if (!settings.baseline) values.erase(key);
  }
  return values;
}

RunRecord summarise(const Outcomes& outcomes, const Json& given) {
  const Fit& fit = outcomes.done.fit;
  const Partition& partition = outcomes.done.survey->partition();
  std::array<int, 3> shown = display_bands(outcomes.image.band_names());
  for (int& band : shown) ++band;
  const std::optional<Guidance>& guidance = outcomes.done.fit.guidance;
  const bool calibrated = outcomes.done.calibration.has_value();

  RunRecord record{.version = kVersion,
                   .width = outcomes.image.grid().width,
                   .height = outcomes.image.grid().height,
                   .valid_pixels = outcomes.done.survey->valid_pixels(),
                   .sweeps = count(fit.ascent.elbo),
                   .converged = fit.ascent.converged,
                   .interactions = matrix_rows(fit.ascent.mixture.interactions),
                   .confidence = calibrated
                                     ? (outcomes.model == nullptr
                                            ? "the given probability of the class, averaged over 3 × 3 pixels"
                                        : guidance ? "calibrated on the target's labels"
                                                   : "calibrated on the external image")
                                     : "the variational c, which is overconfident",
                   .verdict = verdict_of(outcomes)};
  for (int k = 0; k < count(fit.legend); ++k)
    record.classes.push_back({.land = fit.legend[k], .fit = describe_fitted_class(fit, k)});
  add_areas(record, outcomes.tally, outcomes.image.grid());
  add_places(record, outcomes.tally.examples, outcomes.image.grid());

  Json& summary = record.details = {{"work_in_full_sweeps", ratio(fit.ascent.cell_updates, partition.cut().work)},
                                    {"mismatch", mismatch(fit.ascent.mixture)},
                                    {"bands", outcomes.image.band_names()},
                                    {"display_bands", shown},
                                    {"alignment", alignment_json(fit.alignment)},
                                    {"zones", zones_json(outcomes)},
                                    {"gaps", gaps_json(outcomes)},

                                    {"elbo", fit.ascent.elbo},
                                    {"settings", given},
                                    {"image_checksum", fmt::format("{:016x}", outcomes.done.survey->checksum())},
                                    {"instruction_set", instruction_sets().front()},
                                    {"tiles", partition.cut().tiles},
                                    {"imbalance", partition.imbalance()}};
  drop_secrets(summary["settings"]);
  for (const char* of_model : {"mismatch", "display_bands", "alignment", "zones", "gaps"}) {
    if (outcomes.model == nullptr) summary.erase(of_model);
  }
  if (guidance) {
    summary["target_labels"] = {{"pixels", guidance->pixels},
                                {"external_trust", guidance->trust},
                                {"forest_weight", guidance->forest_weight},
                                {"regional", guidance->regional},
                                {"held_out_accuracy", guidance->held_out_accuracy}};
  }
  if (outcomes.done.prior) summary["prior"] = prior_json(*outcomes.done.prior);
  if (outcomes.done.rules != nullptr) summary["rules"] = rules_json(*outcomes.done.rules, outcomes.tally);
  for (const LayerUse& use : outcomes.done.layers)
    summary["layers"].push_back({{"path", without_secrets(use.path)},
                                 {"covered_share", use.covered_share},
                                 {"weight", or_null(use.weight)},
                                 {"own_weight", or_null(use.own_weight)}});
  if (outcomes.model != nullptr) summary["model_checksum"] = fmt::format("{:016x}", outcomes.model->fingerprint);
  summary.update(likeness_json(outcomes));
  return record;
}

void add_costs(Json& details, const Context& context) {
  std::vector<Json::json_pointer> places;
  std::vector<double> figures;
  const auto add = [&](const std::string& place, auto figure) {
    places.emplace_back(place);
    figures.push_back(static_cast<double>(figure));
  };
  add("/peak_memory_bytes", peak_resident_bytes());
  const PhaseSeconds seconds = context.timings.so_far();
  for (std::size_t p = 0; p < seconds.size(); ++p) add(fmt::format("/phases/{}", kPhaseNames[p]), seconds[p]);
  for (const StageCost& cost : context.ledger.so_far()) {
    const std::string stage = "/stages/" + cost.stage;
    add(stage + "/seconds", cost.seconds);
    add(stage + "/halo_wait", cost.halo_wait);
    add(stage + "/reduction_wait", cost.reduction_wait);
    add(stage + "/messages", cost.messages);
    add(stage + "/message_bytes", cost.message_bytes);
    add(stage + "/collectives", cost.collectives);
    add(stage + "/collective_bytes", cost.collective_bytes);
  }
  details["warnings"] = context.log.warnings();
  details["libraries"] = {
      {"GDAL", gdal::version()}, {"PROJ", gdal::proj_version()}, {"compiler", __VERSION__}, {"MPI", mpi_version()}};
  details["ranks"] = context.comm.size();
  const std::vector<Spread> spreads = Spread::over_ranks(context.comm, figures);
  for (int i = 0; i < count(places); ++i) details[places[i]] = spread_json(spreads[i]);
  for (const std::string_view phase : kPhaseNames)
    details["seconds"][std::string(phase)] = Json(details["phases"][std::string(phase)]["max"]);
}

void add_areas(RunRecord& record, const MapTally& tally, const GeoGrid& grid) {
  const bool has_areas = grid.pixel_area() > 0;
  for (int k = 0; k < count(tally.class_pixels); ++k) {
    record.classes.at(k).pixels = tally.class_pixels[k];
    if (has_areas) record.classes[k].hectares = hectares_of(tally.class_areas[k]);
  }
  if (has_areas) record.width_metres = Ground(grid).width();
}

SegmentJob settled_job(const Context& context, SegmentJob job, const Settings& settings) {
  job.options = settings.options;
  job.execution.threads = context.execution.threads;
  job.baseline = settings.baseline.value_or(BaselineOptions{.lambda = 0});
  return job;
}

Json training_settings(RunJob job) {
  Options options;
  add_external_options(options, job);
  Json settings = options.values();
  for (const char* decided : {"components", "spatial_weight"}) settings.erase(decided);
  settings.erase("scene");
  settings["scenes"] = Json::array();
  for (const LabelledScene& scene : job.scenes)
    settings["scenes"].push_back({{"image", scene.image.paths}, {"labels", scene.labels.path}});
  return settings;
}

Accuracy to_accuracy(const Json& assessment) {
  return {assessment.at("overall_accuracy"), assessment.at("macro_f1"), assessment.at("kappa"),
          json_text(assessment), assessment_text(assessment)};
}

}  // namespace potters
