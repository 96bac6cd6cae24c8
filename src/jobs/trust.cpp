#include "jobs/trust.hpp"

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "evaluation/class_summary.hpp"
#include "evaluation/trust_study.hpp"
#include "files/staging.hpp"
#include "jobs/inputs.hpp"
#include "jobs/target_maps.hpp"
#include "kernel/probabilities.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

/// The class of each valid pixel of each of this rank's tiles.
using TileClasses = std::vector<std::vector<std::uint8_t>>;

TileClasses mapped_classes(const Lattice& lattice) {
  TileClasses classes(lattice.tile_count());
  parallel_for(count(classes), [&](int t) {
    const Patch ranks = rank_classes(lattice.read(t)->responsibilities(), lattice.contents().classes);
    for (int p = 0; p < ranks.pixels(); ++p) {
      if (ranks.valid[p] != 0) classes[t].push_back(static_cast<std::uint8_t>(ranks.band(kBestClass)[p]));
    }
  });
  return classes;
}

/// Each class's pixels that it holds in every one of the runs. Collective.
std::vector<std::int64_t> common_pixels(const Communicator& comm, int classes,
                                        const std::vector<const TileClasses*>& runs) {
  std::vector<std::int64_t> pixels(classes);
  const TileClasses& first = *runs.front();
  for (std::size_t t = 0; t < first.size(); ++t) {
    for (std::size_t p = 0; p < first[t].size(); ++p) {
      if (std::ranges::all_of(runs, [&](const TileClasses* run) { return (*run)[t][p] == first[t][p]; }))
        ++pixels[first[t][p]];
    }
  }
  comm.sum(pixels);
  return pixels;
}

struct TrustRun {
  double trust = 0;
  Mixture mixture;
  std::vector<std::int64_t> pixels;
  TileClasses classes;
};

Json compare_runs(const Communicator& comm, const Legend& legend, const std::vector<TrustRun>& runs,
                  std::int64_t valid_pixels) {
  const auto in_all = common_pixels(comm, count(legend), {&runs[0].classes, &runs[1].classes, &runs[2].classes});
  const auto in_both_ends = common_pixels(comm, count(legend), {&runs[0].classes, &runs[2].classes});
  Json classes;
  for (int k = 0; k < count(legend); ++k) {
    Json entry = describe_class(legend[k]);
    for (const TrustRun& run : runs) {
      entry["runs"].push_back({{"trust", run.trust},
                               {"pixels", run.pixels[k]},
                               {"share", ratio(run.pixels[k], valid_pixels)},
                               {"stability", ratio(in_all[k], run.pixels[k])}});
      if (!legend[k].is_new) entry["runs"].back()["drift"] = class_drift(run.mixture, k);
    }
    entry["overlap"] = ratio(in_both_ends[k], runs[0].pixels[k] + runs[2].pixels[k] - in_both_ends[k]);
    if (!legend[k].is_new) entry["suggested_trust"] = suggest_trust(entry["overlap"]);
    classes.push_back(entry);
  }
  return classes;
}

}  // namespace

std::string study_trust(const SegmentJob& job) {
  Context context(job.execution);
  const TrainedModel model = open_model(context, job.model);
  const Settings settings(job.options, model, std::nullopt);
  const auto image = open_target(context, job, model);
  Staging staging(context.comm, job.out, "trust");

  context.keep_scratch_in(staging.folder());
  Segmenter segmenter(context, *image, model, settings);
  Fit fit = segmenter.plan();
  std::vector<TrustRun> runs;
  for (const double trust : kStudiedTrusts) {
    context.log.note(fmt::format("trust {}", trust));
    segmenter.begin(fit, std::vector(model.classes(), trust));
    segmenter.ascend(fit, nullptr);
    runs.push_back(
        {trust, fit.ascent.mixture,
         write_target_maps(context, *image, model, settings, segmenter, fit, staging / trust_folder(trust))
             .class_pixels,
         mapped_classes(segmenter.lattice())});
  }

  const Json study{{"version", kVersion},
                   {"classes", compare_runs(context.comm, fit.legend, runs, segmenter.survey().valid_pixels())},
                   {"warnings", context.log.warnings()}};
  context.comm.on_root([&] {
    write_json(staging / "trust.json", study);
    write_file(staging / "trust.toml", trust_config(study));
    write_file(staging / "report.html", trust_report(study, staging.folder()));
  });
  staging.commit({}, "trust.json");
  return trust_table(study).text();
}

}  // namespace potters
