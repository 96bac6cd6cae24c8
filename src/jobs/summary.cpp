#include "jobs/summary.hpp"

#include "core/numbers.hpp"
#include "evaluation/assessment_tables.hpp"
#include "evaluation/class_summary.hpp"
#include "evaluation/pictures.hpp"
#include "jobs/verdict.hpp"
#include "kernel/instruction_set.hpp"
#include "parallel/machine.hpp"

namespace potters {
namespace {

Json optional_number(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

Json spread_json(const Spread& spread) {
  return {{"min", spread.least}, {"mean", spread.mean}, {"max", spread.most}};
}

Json settings_json(const Context& context, const Outcomes& outcomes) {
  const SegmentJob& job = outcomes.job;
  const SegmentOptions& options = outcomes.settings.options;
  const TrainedModel& model = outcomes.model;
  Json settings{{"image", job.image.paths},
                {"model", job.model},
                {"preset", name_of(*options.preset, kPresetNames)},
                {"components", model.projection.dimensions()},
                {"rho", model.rho},
                {"spatial", name_of(options.spatial, kSpatialNames)},
                {"spatial_weight", 1 / outcomes.fit.ascent.mixture.likelihood_weight},
                {"new_classes", options.new_classes},
                {"trust", *options.trust},
                {"class_trust", Json::object()},
                {"epsilon", options.epsilon},
                {"tolerance", *options.tolerance},
                {"max_sweeps", options.max_sweeps},
                {"full_sweeps", !outcomes.settings.rule.skips || *options.tolerance == 0},
                {"seed", options.seed},
                {"align", name_of(options.align, kAlignNames)},
                {"one_zone", options.one_zone},
                {"complete_pixels", job.image.complete_pixels},
                {"gain", options.gain},
                {"offset", options.offset},
                {"probabilities", options.probabilities},
                {"raw_probabilities", options.raw_probabilities},
                {"nodata", optional_number(job.image.nodata)},
                {"alpha", name_of(job.image.alpha, kAlphaNames)},
                {"grid", job.image.grid},
                {"aoi", job.image.aoi},
                {"truth", job.truth.path},
                {"checkpoint_every", optional_number(options.checkpoint_every)},
                {"resume", options.resume},
                {"single_writer", options.single_writer},
                {"tile_size", context.execution.tile_size},
                {"layout", name_of(context.execution.layout, kLayoutNames)},
                {"threads", context.execution.threads}};
  for (const LabelInput& labels : job.target_labels) settings["target_labels"].push_back(labels.path);
  for (const auto& [name, trust] : options.class_trust) settings["class_trust"][name] = trust;
  if (const auto& baseline = outcomes.settings.baseline)
    settings.update({{"baseline", baseline->classes}, {"lambda", baseline->lambda}});
  return settings;
}

Json alignment_json(const Alignment& line) {
  return {{"applied", line.applied},
          {"evidence", line.evidence},
          {"gain", to_std(line.gain)},
          {"offset", to_std(line.offset)}};
}

Json zones_json(const Outcomes& outcomes) {
  Json zones = Json::array();
  for (int z = 0; z < count(outcomes.fit.zoning.zones); ++z) {
    zones.push_back(
        {{"zone", z + 1}, {"pixels", outcomes.tally.zone_pixels[z]}, {"colour", colour_text(zone_colour(z))}});
    zones.back().update(alignment_json(outcomes.fit.zoning.zones[z]));
  }
  return zones;
}

Json gaps_json(const Outcomes& outcomes) {
  Json gaps = Json::array();
  for (const int b : costliest_bands(outcomes.segmenter.survey()))
    gaps.push_back({{"band", b + 1},
                    {"name", outcomes.image.band_names()[b]},
                    {"pixels", outcomes.segmenter.survey().gaps()[b]}});
  return gaps;
}

}  // namespace

Json summarise(Context& context, const Outcomes& outcomes) {
  const Fit& fit = outcomes.fit;
  const Partition& partition = outcomes.segmenter.survey().partition();
  std::int64_t cells = 0;
  for (const WeightedTile& tile : partition.tiles()) cells += tile.work;
  std::array<int, 3> shown = display_bands(outcomes.image.band_names());
  for (int& band : shown) ++band;
  const std::optional<Guidance>& guidance = outcomes.segmenter.guidance();
  const bool calibrated = outcomes.segmenter.calibration().has_value();

  Json summary{{"version", kVersion},
               {"valid_pixels", outcomes.segmenter.survey().valid_pixels()},
               {"width", outcomes.image.grid().width},
               {"height", outcomes.image.grid().height},
               {"sweeps", fit.ascent.elbo.size()},
               {"converged", fit.ascent.converged},
               {"work_in_full_sweeps", ratio(fit.ascent.cell_updates, cells)},
               {"confidence",
                calibrated ? (guidance ? "calibrated on the target's labels" : "calibrated on the external image")
                           : "the variational c, which is overconfident"},
               {"classes", describe_classes(fit)},
               {"mismatch", mismatch(fit.ascent.mixture)},
               {"bands", outcomes.image.band_names()},
               {"display_bands", shown},
               {"alignment", alignment_json(fit.alignment)},
               {"zones", zones_json(outcomes)},
               {"gaps", gaps_json(outcomes)},
               {"interactions", matrix_rows(fit.ascent.mixture.interactions)},
               {"elbo", fit.ascent.elbo},
               {"warnings", context.log.warnings()},
               {"settings", settings_json(context, outcomes)},
               {"ranks", context.comm.size()},
               {"instruction_set", instruction_sets().front()},
               {"tiles", partition.tiles().size()},
               {"imbalance", partition.imbalance()},
               {"peak_memory_bytes",
                spread_json(Spread::over_ranks(context.comm, static_cast<double>(peak_resident_bytes())))}};
  if (guidance) {
    summary["target_labels"] = {{"pixels", guidance->pixels},
                                {"external_trust", guidance->trust},
                                {"forest_weight", guidance->forest_weight},
                                {"regional", guidance->regional},
                                {"held_out_accuracy", guidance->held_out_accuracy}};
  }
  summary.update(verdict_json(outcomes));
  const double pixel_area = outcomes.image.grid().pixel_area();
  for (int k = 0; k < count(fit.legend); ++k) {
    summary["classes"][k]["pixels"] = outcomes.tally.class_pixels[k];
    if (pixel_area > 0)
      summary["classes"][k]["hectares"] = static_cast<double>(outcomes.tally.class_pixels[k]) * pixel_area / 1e4;
  }

  Timings timings = context.timings;
  timings.add(Phase::total, context.clock.seconds());
  const std::vector<Spread> spreads = timings.over_ranks(context.comm);
  for (std::size_t p = 0; p < spreads.size(); ++p) {
    summary["seconds"][std::string(kPhaseNames[p])] = spreads[p].most;
    summary["phases"][std::string(kPhaseNames[p])] = spread_json(spreads[p]);
  }
  return summary;
}

Json training_settings(const RunJob& job) {
  Json scenes = Json::array();
  for (const LabelledScene& scene : job.scenes)
    scenes.push_back({{"image", scene.image.paths}, {"labels", scene.labels.path}});
  return {{"scenes", scenes},
          {"external", job.external.paths},
          {"labels", job.labels.path},
          {"label_field", job.labels.field},
          {"label_layer", job.labels.layer},
          {"legend", job.labels.legend},
          {"encoding", job.labels.encoding},
          {"unlabelled", job.labels.unlabelled},
          {"gaussians", job.training.gaussians}};
}

Accuracy to_accuracy(const Json& assessment) {
  return {assessment.at("overall_accuracy"), assessment.at("macro_f1"), assessment.at("kappa"),
          json_text(assessment), assessment_text(assessment)};
}

}  // namespace potters
