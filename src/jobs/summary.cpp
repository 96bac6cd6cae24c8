#include "jobs/summary.hpp"

#include "core/numbers.hpp"
#include "evaluation/assessment_tables.hpp"
#include "evaluation/class_summary.hpp"
#include "evaluation/pictures.hpp"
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
  for (const auto& [name, trust] : options.class_trust) settings["class_trust"][name] = trust;
  if (const auto& baseline = outcomes.settings.baseline)
    settings.update({{"baseline", baseline->classes}, {"lambda", baseline->lambda}});
  return settings;
}

}  // namespace

Json summarise(Context& context, const Outcomes& outcomes) {
  const Fit& fit = outcomes.fit;
  const Partition& partition = outcomes.survey.partition();
  std::int64_t cells = 0;
  for (const WeightedTile& tile : partition.tiles()) cells += tile.work;
  std::array<int, 3> shown = display_bands(outcomes.image.band_names());
  for (int& band : shown) ++band;
  const bool calibrated = outcomes.settings.calibration(outcomes.model).has_value();

  Json summary{
      {"version", kVersion},
      {"valid_pixels", outcomes.survey.valid_pixels()},
      {"width", outcomes.image.grid().width},
      {"height", outcomes.image.grid().height},
      {"sweeps", fit.ascent.elbo.size()},
      {"converged", fit.ascent.converged},
      {"work_in_full_sweeps", ratio(fit.ascent.cell_updates, cells)},
      {"confidence", calibrated ? "calibrated on the external image" : "the variational c, which is overconfident"},
      {"classes", describe_classes(fit)},
      {"mismatch", mismatch(fit.ascent.mixture)},
      {"bands", outcomes.image.band_names()},
      {"display_bands", shown},
      {"alignment",
       {{"applied", fit.alignment.applied},
        {"evidence", fit.alignment.evidence},
        {"gain", to_std(fit.alignment.gain)},
        {"offset", to_std(fit.alignment.offset)}}},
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
  const double pixel_area = outcomes.image.grid().pixel_area();
  for (int k = 0; k < count(fit.legend); ++k) {
    summary["classes"][k]["pixels"] = outcomes.class_pixels[k];
    if (pixel_area > 0)
      summary["classes"][k]["hectares"] = static_cast<double>(outcomes.class_pixels[k]) * pixel_area / 1e4;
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
  return {{"external", job.external.paths},      {"labels", job.labels.path},
          {"label_field", job.labels.field},     {"label_layer", job.labels.layer},
          {"legend", job.labels.legend},         {"encoding", job.labels.encoding},
          {"unlabelled", job.labels.unlabelled}, {"gaussians", job.training.gaussians}};
}

Accuracy to_accuracy(const Json& assessment) {
  return {assessment.at("overall_accuracy"), assessment.at("macro_f1"), assessment.at("kappa"),
          json_text(assessment), assessment_text(assessment)};
}

}  // namespace potters
