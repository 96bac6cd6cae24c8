#include "app/jobs/mapping_job.hpp"

#include "app/jobs/derived_run.hpp"
#include "app/jobs/inputs.hpp"
#include "app/jobs/verdict.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/stretches.hpp"
#include "geo/gdal/file_stamps.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"
#include "products/assessment/assessment.hpp"
#include "products/report/report.hpp"

namespace potters {
namespace {

/// Truth that turns out faulty this late must not cost the map, so the error is handed back, to be thrown later.
std::exception_ptr assess_staged(Context& context, const SegmentJob& job, const Staging& staging, Map& map) {
  if (job.truth.path.empty()) return nullptr;
  try {
    map.accuracy =
        to_accuracy(assess_map(context, staging / "classes.tif", job.truth, job.assessment, staging.folder()));
    return nullptr;
  } catch (const Error& error) {
    if (error.status() != Status::bad_input) throw;
    context.comm.on_root([&] {
      for (const std::string& name : assessment_file_names()) fs::remove_all(staging / name);
    });
    return std::make_exception_ptr(bad_input("the map is written, but not assessed: {}", error.what()));
  }
}

Map describe_map(const Segmentation& done, const std::vector<std::int64_t>& pixels) {
  const Legend& legend = done.fit.legend;
  Map map{done.survey->valid_pixels(), count(done.fit.ascent.elbo), done.fit.ascent.converged};
  for (int k = 0; k < count(legend); ++k)
    map.classes.push_back({legend[k].code, legend[k].label(), legend[k].is_new, pixels[k]});
  return map;
}

}  // namespace

Map MappingJob::finish(const Run& run, const std::function<Segmentation()>& stages) const {
  Context& context = run.context;
  const fs::path folder = staging != nullptr ? staging->folder() : fs::path();
  Segmentation done;
  MapTally tally;
  keeping_work(run.checkpoints, [&] {
    done = stages();
    tally = maps_stage(run, image.grid(), done, labels, folder, job.arrays);
  });
  enter_stage("report");
  Map map = describe_map(done, tally.class_pixels);
  const Outcomes outcomes{model, image, done, tally};
  warn_of_weaknesses(context.log, outcomes);
  const std::exception_ptr truth_error = staging != nullptr ? assess_staged(context, job, *staging, map) : nullptr;

  Json summary = summarise(context, outcomes, settings);
  if (staging != nullptr) write_transitions(context.comm, folder, folder, summary);
  if (job.arrays != nullptr) job.arrays->summary = json_text(summary);
  if (staging == nullptr) return map;

  context.comm.agree([&] {
    if (model != nullptr && context.comm.rank() == context.comm.size() - 1)
      save_archive(to_archive(done.fit), folder / "posterior.h5");
    if (!context.comm.is_root()) return;
    write_json(folder / "summary.json", summary);
    write_file(folder / "report.html", run_report(folder));
  });
  std::vector<std::string> outdated = outdated_names(job.out);
  outdated.emplace_back("posterior.h5");
  report_removed(job.out, staging->commit(outdated, "summary.json"), context.log);
  run.checkpoints.tidy();
  set_stop_request(false);  // One that came too late is not for the next job.
  context.log.note(fmt::format("{} after {} sweeps, in {:.1f} s; see {}", map.converged ? "converged" : "stopped",
                               map.sweeps, context.clock.seconds(), (fs::path(job.out) / "report.html").string()));
  if (truth_error) std::rethrow_exception(truth_error);
  return map;
}

Run make_run(Context& context, const SegmentJob& job, const Staging* staging, const PixelSource& image,
             const Settings& settings, Checkpoints& checkpoints) {
  const bool flags = staging != nullptr && context.comm.size() > 1;
  return {context,
          image,
          settings,
          checkpoints,
          find_scratch(context, job.out),
          flags ? *staging / Staging::kStopFlag : ""};
}

bool writes_files(const SegmentJob& job) {
  const bool has_files = job.arrays == nullptr || !job.out.empty();
  if (!has_files && (job.options.resume || job.options.checkpoint_every || !job.truth.path.empty()))
    throw bad_input("--resume, --checkpoint-every and --truth need --out");
  return has_files;
}

void keeping_work(Checkpoints& checkpoints, const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.status() == Status::interrupted) checkpoints.stop();
    throw;
  }
}

std::uint64_t shared_stamp(const Communicator& comm, const std::vector<std::string>& paths,
                           const std::string& options) {
  std::uint64_t stamp = 0;
  comm.on_root([&] { stamp = stamp_of_files(paths); });
  if (stamp != 0) stamp = Checksum().add(std::vector{stamp}).add(options).value();
  return static_cast<std::uint64_t>(comm.total(static_cast<std::int64_t>(stamp)));
}

std::uint64_t image_stamp(const Communicator& comm, const ImageInput& input, const Image& image) {
  std::vector<std::string> paths = input.paths;
  paths.push_back(input.grid);
  if (!Box::parse(input.aoi)) paths.push_back(input.aoi);
  return shared_stamp(comm, paths,
                      json_text({input.aoi, input.nodata ? Json(*input.nodata) : Json(), input.alpha,
                                 input.complete_pixels, image.band_names()}));
}

}  // namespace potters
