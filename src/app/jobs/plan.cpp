#include "app/jobs/plan.hpp"

#include "app/jobs/inputs.hpp"
#include "app/options/job_options.hpp"
#include "app/planning/job_script.hpp"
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
  std::vector<std::string> words = segment_options(job).arguments(segment_options(usual));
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
               {"Time (a projection)"},
               {"  starting"},
               {"  computing"},
               {"  network"},
               {"  file system"},
               {"  scratch disk"}}};
  const auto bytes = [](std::int64_t size) { return format_bytes(static_cast<double>(size)); };
  for (const auto& [title, s] : sizings) {
    std::vector<std::string> column{title,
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
                                    bytes(s.disk_bytes)};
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
  require_range("--nodes", job.nodes, 0, 1e6 / job.node.ranks);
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
}

}  // namespace

std::string plan(const PlanJob& job) {
  Context context(job.segment.execution);
  check_plan(job);
  const Progress progress(context.log, {}, {"start", "footprint", "trial"});
  find_scratch(context, {});
  const TrainedModel model = open_model(context, job.segment.model);
  const Settings settings(job.segment.options, model, std::nullopt);
  require_known_rasters(job.segment.options.write);
  const auto image = open_target(context, job.segment, model);
  const Footprint footprint(context.comm, *image);
  const Trial trial(context.comm, *image, footprint, model, settings);
  RunShape shape = run_shape(*image, model, settings, trial.new_classes, job.node.threads);
  for (const bool given : {!job.segment.target_labels.empty(), !job.segment.prior.path.empty(),
                           !job.segment.prior_image.paths.empty()})
    shape.other_inputs += given ? 1 : 0;
  NodeShape node = job.node;
  node.rank_cap = job.segment.execution.memory;
  const Planner planner(image->extent(), footprint, trial, shape, node, job.tile_size);

  std::vector<std::pair<std::string, Sizing>> sizings;
  context.comm.on_root([&] {
    if (job.nodes > 0) sizings.emplace_back("requested", planner.size(job.nodes));
    if (const auto best = planner.recommend(3600 * job.hours)) {
      sizings.emplace_back("recommended", *best);
      return;
    }
    const std::string message =
        "no number of such nodes holds the run and finishes it in time; see --memory-per-node, --ranks-per-node "
        "and --hours";
    if (sizings.empty()) throw Error(Status::bad_input, message);
    context.log.warn(message);
  });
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
                 {{"read", trial.read_seconds}, {"sweeps", trial.sweep_seconds}, {"write", trial.write_seconds}}}};
  for (const auto& [title, sizing] : sizings) findings[title] = sizing_json(sizing, job.node);
  if (job.json) return json_text(findings);
  return fmt::format(
      "{}{} valid pixels. A trial on a sample found {} classes and took {} sweeps.\n\n{}\n"
      "The time assumes cores like this machine's, and the three speeds of `potters plan --help`.\n{}",
      footprint.step() > 1 ? "About " : "", footprint.valid_pixels(), shape.contents.classes, trial.sweeps,
      sizing_text(sizings, job.node),
      job.script.empty() ? "" : fmt::format("Submit it with: sbatch {}\n", quote_shell(job.script)));
}

}  // namespace potters
