#include "app/jobs/deliver.hpp"

#include <atomic>
#include <cmath>

#include "app/jobs/derived_run.hpp"
#include "app/jobs/inputs.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "base/files/files.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "geo/gdal/ground.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/delivery/area_table.hpp"
#include "products/delivery/outlines.hpp"
#include "products/delivery/sieve.hpp"

namespace potters {
namespace {

/// Matches the truth's classes with the map's, and warns of truth that would flatter it.
ClassMatch match_truth(Context& context, const AreasJob& job, const Comparison& comparison) {
  const std::vector<Outcome> outcomes = comparison.count_outcomes(context.comm);
  comparison.require_truth(context, outcomes);
  if (const std::int64_t fitted = count_fitted(outcomes); fitted > 0)
    context.log.warn(fmt::format("{}: {}", job.truth.path, fitted_remark(fitted)));
  return {comparison, outcomes, job.matching.recode, context.log};
}

void warn_of_empty_regions(const AreasJob& job, const Regions& regions, const std::vector<RegionCell>& cells,
                           Log& log) {
  std::vector<bool> mapped(regions.ids().size());
  for (const RegionCell& cell : cells) mapped[cell.region] = true;
  FeatureList empty;
  for (int r = 0; r < count(mapped); ++r) {
    if (!mapped[r]) empty.add(regions.ids()[r]);
  }
  if (!empty.empty()) log.warn(fmt::format("{}: no pixel of the map lies in {}", job.regions, empty.describe()));
}

int least_pixels(const SieveJob& job, const GeoGrid& grid) {
  if (job.min_hectares.has_value() == (job.min_pixels != 0))
    throw bad_input("give either --min-hectares or --min-pixels");
  if (!job.min_hectares) {
    require_range("--min-pixels", job.min_pixels, 1, kLargestUnit);
    return job.min_pixels;
  }
  const double each = grid.pixel_area() / 1e4;
  if (each == 0) throw bad_input("{}: its map has no CRS, so give --min-pixels", job.run);
  require_range("--min-hectares", *job.min_hectares, 0, kLargestUnit * each);
  return std::max(1, static_cast<int>(std::ceil(*job.min_hectares / each - 1e-6)));
}

}  // namespace

std::string tabulate_areas(const AreasJob& job) {
  Context context(job.execution);
  const RunFolder run(context.comm, job.run);
  refuse_other_formats(job.out, "a CSV table", {".csv", ".txt"});
  const fs::path name = fs::path(job.out).filename();
  std::unique_ptr<Staging> staging;
  if (!job.out.empty()) {
    std::vector<std::string> inputs = job.truth.paths();
    inputs.insert(inputs.end(), {job.regions, job.truth.legend, run.classes().path()});
    protect_inputs(context, inputs, folder_of(job.out), {name});
    // NOLINTNEXTLINE(modernize-make-unique): it cannot be moved.
    staging.reset(new Staging(Staging::for_file(context.comm, job.out)));
  }
  const Progress progress(context.log, Progress::beside(job.out),
                          {"start", "inputs", "comparison", "counting", "table"});
  Progress::expect("counting", run.tiles().pixels(), 15);
  find_scratch(context, job.out.empty() ? "" : folder_of(job.out));
  std::optional<Comparison> comparison;
  std::optional<Raster> prior;
  std::optional<Labels> earlier;
  if (!job.earlier_field.empty() && job.truth.path.empty()) throw bad_input("--earlier-field: needs --truth");
  context.comm.agree([&] {
    prior = run.find(fs::path(kPriorClassesFile).stem());
    if (!prior && (job.transitions || !job.earlier_field.empty()))
      throw bad_input("{}: has no {}, so it was not made with --prior", job.run, kPriorClassesFile);
    if (LabelInput input = job.truth; !job.earlier_field.empty()) {
      input.field = job.earlier_field;
      input.option_prefix = "earlier";
      earlier.emplace(input, run.grid(), context.scratch, run.legend());
    }
  });
  Progress::enter("inputs");
  const Regions regions(context, run, job.regions, job.region_field, job.region_layer, job.truth.encoding);
  if (earlier) earlier->lay({context, run.tiles()});
  if (!job.truth.path.empty()) comparison.emplace(context, run.classes().path(), "", "", job.truth);
  for (const std::string& warning : regions.warnings()) context.log.warn(warning);
  const bool has_areas = Ground(run.grid()).known();
  if (!has_areas) context.log.warn(fmt::format("{}: its map has no CRS, so only pixels are counted", job.run));

  const auto match = comparison ? std::optional(match_truth(context, job, *comparison)) : std::nullopt;
  const CellLayers layers{comparison ? &comparison->truth() : nullptr, prior ? &*prior : nullptr,
                          earlier ? &*earlier : nullptr, comparison ? &comparison->units() : nullptr};
  const std::vector<RegionCell> cells = regions.count_cells(context.comm, run, layers);
  warn_of_empty_regions(job, regions, cells, context.log);
  const Transitions transitions(run.legend(), prior ? prior->legend() : Legend());
  if (prior && match && !earlier)
    context.log.warn(
        "without --earlier-field, the prior map is taken as true, so gain and loss include its errors");
  const AreaSources sources{match ? &*match : nullptr, prior ? &transitions : nullptr, layers.earlier_truth,
                            comparison ? comparison->units().kind() : SampleKind()};
  const bool needs_whole = match && !job.regions.empty();
  AreaTable table(run.legend(), sources, needs_whole ? Regions().count_cells(context.comm, run, layers) : cells,
                  has_areas);
  for (const std::string& limit : table.limits()) context.log.warn(fmt::format("{}: {}", job.truth.path, limit));
  Progress::enter("table");
  const RowSource rows = [&](const RowSink& take) {
    if (!job.transitions) return table.list_classes(regions, cells, take);
    match ? table.list_transitions(regions, cells, take) : transitions.list(regions, cells, has_areas, take);
  };
  if (!staging) {
    std::string text;
    const TextSink keep = [&](const std::string& line) { text += line; };
    job.print ? context.comm.on_root([&] { write_text(rows, job.print); }) : write_text(rows, keep);
    return text;
  }
  context.comm.on_root(
      [&] { stream_file(*staging / name, [&](const TextSink& write) { write_csv(rows, write); }); });
  staging->commit();
  return fmt::format("Wrote the areas of {} region(s) to {}\n", regions.ids().size(), job.out);
}

std::string sieve(const SieveJob& job) {
  Context context(job.execution);
  const RunFolder run(context.comm, job.run);
  const int least = least_pixels(job, run.grid());
  std::optional<RunProbabilities> probabilities;
  Json summary;
  context.comm.agree([&] {
    std::error_code absent;
    if (fs::equivalent(job.run, job.out, absent))
      throw bad_input("{}: is the run itself, whose small patches would be lost; give another --out", job.out);
    summary = read_summary(job.run, count(run.legend()));
    probabilities.emplace(run);
  });

  Staging staging(context.comm, job.out, "segment");
  const Progress progress(context.log, Progress::in_folder(job.out),
                          {"start", "patches", "maps", "assembly", "counting"});
  for (const auto& [stage, nanoseconds] :
       {std::pair("patches", 100), {"maps", 60}, {"counting", summary.contains("prior") ? 10 : 0}})
    Progress::expect(stage, run.tiles().pixels(), nanoseconds);
  find_scratch(context, job.out);
  Progress::enter("patches");
  const SievedClasses sieved(run, *probabilities, least);
  const std::unique_ptr<LaidImage> classes = LaidImage::on({context, run.tiles(), 0}, sieved, "patches");
  std::atomic<std::int64_t> changed = 0;
  const auto sieve_tile = [&](const Window& window, int /*tile*/) {
    Patch ranks = sieved_ranks(*probabilities, classes->read(window));
    const std::vector<int> before = run.places(run.classes().read(window));
    int own = 0;
    for (int p = 0; p < count(before); ++p)
      own += before[p] >= 0 && before[p] != static_cast<int>(ranks.band(kBestClass)[p]) ? 1 : 0;
    changed += own;
    if (run.legend().size() == 1) std::ranges::fill(ranks.band(kSecondClass), NAN);
    return ranks;
  };
  const auto add_steps = [&](Pipeline& pipeline) {
    const ImagePlanes ranks = add_patch_source(pipeline, kRankBands, sieve_tile);
    const auto band = [&](RankBand b) { return add_some_bands(pipeline, ranks.bands, b); };
    return MapPlanes{ranks.valid, band(kBestClass), band(kSecondClass), band(kBestProbability), band(kEntropy)};
  };
  const MapTally tally =
      write_maps(context, {run.grid(), run.tiles(), {run.legend()}, add_steps}, staging.folder());
  const std::int64_t in_all = context.comm.total(changed);
  summary["sieved"] = {{"min_pixels", least}, {"changed_pixels", in_all}};
  write_transitions(context.comm, staging.folder(), job.run, summary);
  context.comm.on_root([&] {
    copy_notes(job.run, staging.folder());
    write_derived_report(summary, tally, run.grid(), job.run, staging.folder());
  });
  report_removed(job.out, staging.commit(outdated_names(job.out), "summary.json"), context.log);
  return fmt::format("Merged the patches of fewer than {} pixels, which changed {} pixels; see {}\n", least, in_all,
                     (fs::path(job.out) / "report.html").string());
}

std::string trace_polygons(const PolygonsJob& job) {
  Context context(job.execution);
  if (!fold(job.out).ends_with(".gpkg")) throw bad_input("{}: the name must end in .gpkg", job.out);
  context.comm.on_root([&] {
    if (fs::exists(job.out))
      throw bad_input("{}: exists, and may hold other layers; give another name, or delete it", job.out);
  });
  const RunFolder run(context.comm, job.run);
  Staging staging = Staging::for_file(context.comm, job.out);
  const Progress progress(context.log, Progress::beside(job.out), {"polygons"});
  std::size_t polygons = 0;
  std::optional<PolygonFile> file;
  context.comm.on_root([&] { file.emplace(staging / fs::path(job.out).filename(), run.grid(), run.legend()); });
  trace_patches(context.comm, run, [&](const TracedPatch& patch) {
    file->add(patch);
    ++polygons;
  });
  context.comm.on_root([&] { file->close(job.out); });
  staging.commit();
  return fmt::format("Wrote {} polygons to {}\n", polygons, job.out);
}

}  // namespace potters
