#include "potters/potters.hpp"

#include "app/jobs/inputs.hpp"
#include "app/options/job_options.hpp"
#include "app/planning/job_script.hpp"
#include "app/planning/sizing.hpp"
#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/json_file.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "products/maps/map_outputs.hpp"
#include "products/pages/table.hpp"

namespace potters {
namespace {

std::vector<std::string> segment_arguments(SegmentJob job, const Sizing& sizing) {
  job.execution.tile_size = sizing.tile_size;
  job.execution.threads = 0;
  job.execution.quiet = false;
  SegmentJob usual{.execution = {.tile_size = 0}};
  std::vector<std::string> words = options_of(job).arguments(options_of(usual));
  words.insert(words.begin(), "segment");
  return words;
}

Json sizing_json(const Sizing& s, const NodeShape& node) {
  return {{"nodes", s.nodes},
          {"ranks", s.nodes * node.ranks},
          {"threads", node.threads},
          {"tile_size", s.tile_size},
          {"tiles", s.tiles},
          {"imbalance", s.imbalance},
          {"memory_bytes_per_rank", s.rank_bytes},
          {"fits", s.fits},
          {"halo_bytes_per_sweep", s.halo_bytes},
          {"checkpoint_bytes", s.checkpoint_bytes},
          {"kept_bytes", s.kept_bytes},
          {"scratch_bytes_per_rank", s.scratch_bytes},
          {"spilled_bytes_per_rank", s.spilled_bytes},
          {"disk_bytes", s.disk_bytes},
          {"bytes_read", s.bytes_read},
          {"bytes_written", s.bytes_written},
          {"bytes_sent", s.bytes_sent},
          {"core_hours", s.core_hours},
          {"projected_seconds", s.seconds.total()},
          {"projected_parts",
           {{"start", s.seconds.start},
            {"computing", s.seconds.computing},
            {"network", s.seconds.network},
            {"file_system", s.seconds.file_system},
            {"scratch", s.seconds.scratch}}},
          {"unshared_seconds", s.seconds.unshared}};
}

std::string sizing_text(const std::vector<std::pair<std::string, Sizing>>& sizings, const NodeShape& node) {
  Table table{{{""},
               {"Nodes"},
               {"Ranks x threads"},
               {"Tiles"},
               {"Imbalance"},
               {"Memory a rank"},
               {"Fits a node"},
               {"Halo a rank and sweep"},
               {"Checkpoint"},
               {"Output folder at its fullest"},
               {"Scratch a rank, at most"},
               {"  likely"},
               {"All disks, with no checkpoints"},
               {"Read in all"},
               {"Written in all"},
               {"Sent in all"},
               {"Core-hours (a projection)"},
               {"Time (a projection)"},
               {"  starting"},
               {"  computing"},
               {"  network"},
               {"  file system"},
               {"  scratch disk"}}};
  const auto bytes = [](std::int64_t size) { return format_bytes(static_cast<double>(size)); };
  for (const auto& [title, s] : sizings) {
    std::vector<std::string> column{
        title,
        fmt::to_string(s.nodes),
        fmt::format("{} x {}", s.nodes * node.ranks, node.threads),
        fmt::format("{} of {} px", s.tiles, s.tile_size),
        percent(s.imbalance),
        bytes(s.rank_bytes),
        s.fits ? "yes" : "NO",
        bytes(s.halo_bytes),
        bytes(s.checkpoint_bytes),
        bytes(s.kept_bytes),
        bytes(s.scratch_bytes),
        bytes(s.spilled_bytes),
        bytes(s.disk_bytes),
        bytes(s.bytes_read),
        bytes(s.bytes_written),
        bytes(s.bytes_sent),
        s.core_hours < 100 ? fmt::format("{:.3g}", s.core_hours) : fmt::format("{:.0f}", s.core_hours)};
    const Forecast& time = s.seconds;
    for (const double seconds :
         {time.total(), time.start, time.computing, time.network, time.file_system, time.scratch})
      column.push_back(fmt::format("{:.0f} s", seconds));
    for (std::size_t row = 0; row < column.size(); ++row) table.rows[row].push_back(column[row]);
  }
  return table.text();
}

void check_plan(const PlanJob& job) {
  require_range("--ranks-per-node", job.node.ranks, 1, 1024);
  require_range("--threads-per-rank", job.node.threads, 1, 1024);
  for (const int nodes : job.nodes) require_range("--nodes", nodes, 0, 1e6 / job.node.ranks);
  for (const double share : job.parts) require_range("--parts", share, 1e-9, 1);
  require_range("--memory-per-node", job.node.memory_gigabytes, 0.1, 1e6);
  require_range("--disk-speed", job.node.disk_gigabytes, 1e-3, 1e6);
  require_range("--network-speed", job.node.network_gigabytes, 1e-3, 1e6);
  require_range("--file-system-speed", job.node.file_system_gigabytes, 1e-3, 1e6);
  require_range("--hours", job.hours, 1e-3, 1e4);
  require_range("--tile-size", job.tile_size, 0, 1024);
  if (job.tile_size % Footprint::kSquare != 0)
    throw bad_input("--tile-size: a plan needs a multiple of {}", Footprint::kSquare);
  if (!job.script.empty() && job.segment.out.empty())
    throw bad_input("--script: needs --out, the folder for the job's results");
  if (!job.script.empty() && !job.outline.empty())
    throw bad_input("--script: would map only the sample, so it cannot go with --outline");
}

/// They are not opened, since they may be yet to be made, or lie elsewhere than a sample.
RunShape with_other_inputs(RunShape shape, const SegmentJob& job) {
  for (const bool given :
       {!job.target_labels.empty(), !job.prior.path.empty(), !job.prior_image.paths.empty(), !job.rules.empty()})
    shape.other_inputs += given ? 1 : 0;
  shape.note_bytes += job.prior.path.empty() ? 0 : 1;
  shape.earlier_bands = job.prior_image.paths.empty() ? 0 : shape.bands;
  return shape;
}

/// For the root.
std::vector<std::pair<std::string, Sizing>> find_sizings(const PlanJob& job, const Planner& planner, Log& log) {
  std::vector<std::pair<std::string, Sizing>> sizings;
  for (const int nodes : job.nodes) {
    if (nodes > 0) sizings.emplace_back("requested", planner.size(nodes));
  }
  if (const auto best = planner.recommend(3600 * job.hours)) {
    sizings.emplace_back("recommended", *best);
    return sizings;
  }
  const std::string message =
      "no number of such nodes holds the run and finishes it in time; see --memory-per-node, --ranks-per-node "
      "and --hours";
  if (sizings.empty()) throw Error(Status::bad_input, message);
  log.warn(message);
  return sizings;
}

Json parts_json(const Footprint& footprint, const std::vector<double>& shares) {
  Json parts = Json::array();
  for (const double share : shares) {
    const GeoGrid grid = footprint.grid().cropped(footprint.part(share));
    parts.push_back(
        {{"width", grid.width}, {"height", grid.height}, {"transform", grid.transform}, {"crs", grid.crs}});
  }
  return parts;
}

/// A projection stretches the land far from where it is meant for, and the count of pixels with it.
void warn_of_stretching(const PlanJob& job, const GeoGrid& country, const Image& sample, Log& log) {
  const double stretch = ratio(sample.grid().pixel_area(), country.pixel_area());
  if (std::abs(stretch - 1) < 0.1) return;
  log.warn(
      fmt::format("{}: has {:.2f} times as many pixels in the CRS of {} as the same area has at that sample; take "
                  "a sample from within it",
                  job.outline, stretch, sample.name()));
}

}  // namespace

PlanResult plan(const PlanJob& job) {
  Context context(job.segment.execution);
  check_plan(job);
  const Progress progress(context.log, {}, {"start", "footprint", "trial"});
  find_scratch(context, {});
  std::optional<StudyCosts> study;
  if (!job.study.empty()) context.comm.agree([&] { study = StudyCosts::read(job.study); });
  const Stopwatch opening;
  const TrainedModel model = open_model(context, job.segment.model);
  const Settings settings(job.segment.options, model, std::nullopt);
  require_known_rasters(job.segment.options.write);
  const auto image = open_target(context, job.segment, model);
  const double opening_seconds = opening.seconds();

  const Footprint of_image(context.comm, *image);
  const Footprint footprint = job.outline.empty() ? of_image : Footprint(context, job.outline, *image);
  if (!job.outline.empty()) warn_of_stretching(job, footprint.grid(), *image, context.log);
  const std::unique_ptr<LayerSet> layers = open_layers(context, job.segment, model, *image);
  const Trial trial(context, *image, of_image, model, settings, layers.get());
  const RunShape shape =
      with_other_inputs(run_shape(*image, model, settings, trial.new_classes, job.node.threads), job.segment);
  const bool keeps_stages = !job.script.empty() || job.segment.options.checkpoint_every;
  const PlannedRun run{footprint,   trial, study, shape, opening_seconds, !job.segment.target_labels.empty(),
                       keeps_stages};
  NodeShape node = job.node;
  node.rank_cap = job.segment.execution.memory;
  std::vector<std::pair<std::string, Sizing>> sizings;
  context.comm.on_root([&] { sizings = find_sizings(job, Planner(run, node, job.tile_size), context.log); });
  if (!job.script.empty()) {
    Staging staging = Staging::for_file(context.comm, job.script);
    context.comm.on_root([&] {
      const Sizing& chosen = sizings.front().second;
      write_file(staging / fs::path(job.script).filename(),
                 job_script(chosen, job.node, job.site, segment_arguments(job.segment, chosen)));
    });
    staging.commit();
  }

  Json findings{{"valid_pixels", footprint.valid_pixels()},
                {"mask_step", footprint.step()},
                {"classes", shape.contents.classes},
                {"gaussians", shape.gaussians},
                {"sweeps", trial.sweeps},
                {"core_seconds_per_pixel",
                 {{"read", trial.read_seconds},
                  {"sweeps", trial.evidence_seconds + trial.sweep_seconds},
                  {"write", trial.write_seconds}}}};
  for (const auto& [title, sizing] : sizings) {
    if (!findings.contains(title)) findings[title] = sizing_json(sizing, job.node);
    if (title == "requested") findings["sizes"].push_back(sizing_json(sizing, job.node));
  }
  if (!job.parts.empty() && context.comm.is_root()) findings["parts"] = parts_json(footprint, job.parts);
  std::string json = json_text(findings);
  std::string text = fmt::format(
      "{}{} valid pixels. A trial on a sample found {} classes and took {} sweeps.\n\n{}\n"
      "The time assumes cores like {}, and the three speeds of `potters plan --help`.\n{}",
      footprint.step() > 1 ? "About " : "", footprint.valid_pixels(), shape.contents.classes, trial.sweeps,
      sizing_text(sizings, job.node), study ? "those of the study" : "this machine's",
      job.script.empty() ? "" : fmt::format("Submit it with: sbatch {}\n", quote_shell(job.script)));
  context.comm.broadcast(json, 0);
  context.comm.broadcast(text, 0);
  const Json shared = Json::parse(json);
  const Json& first = shared.at(shared.contains("requested") ? "requested" : "recommended");
  return {first["nodes"], first["tile_size"], first["projected_seconds"], first["core_hours"], json, text};
}

}  // namespace potters
