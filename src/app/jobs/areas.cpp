#include "app/jobs/areas.hpp"

#include <memory>

#include "app/jobs/inputs.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "geo/gdal/ground.hpp"
#include "products/assessment/accuracy.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/map_outputs.hpp"

namespace potters {

namespace {

void warn_of_empty_regions(const AreasJob& job, const Regions& regions, const std::vector<RegionCell>& cells,
                           Log& log) {
  std::vector<bool> mapped(regions.ids().size());
  for (const RegionCell& cell : cells) mapped[cell.region] = true;
  FeatureList empty;
  for (int r = 0; r < count(mapped); ++r) {
    if (!mapped[r]) empty.add(regions.ids()[r]);
  }
  if (!empty.empty())
    log.warn(fmt::format("{}: no pixel of the map lies in {}", job.regions.path, empty.describe()));
}

}  // namespace

AreaCount::AreaCount(Context& context, const AreasJob& job, const RunFolder& run)
    : run_(run), has_areas_(Ground(run.grid()).known()) {
  if (!job.earlier_field.empty() && job.truth.path.empty()) throw bad_input("--earlier-field: needs --truth");
  context.comm.agree([&] {
    prior_ = run.find(fs::path(kPriorClassesFile).stem());
    if (!prior_ && (job.transitions || !job.earlier_field.empty()))
      throw bad_input("{}: has no {}, so it was not made with --prior", job.run, kPriorClassesFile);
    if (LabelInput input = job.truth; !job.earlier_field.empty()) {
      input.field = job.earlier_field;
      input.option_prefix = "earlier";
      earlier_.emplace(input, run.grid(), context.scratch, run.legend());
    }
  });
  Progress::enter("inputs");
  regions_.emplace(context, run, job.regions.path, job.regions.field, job.regions.layer, job.truth.encoding);
  if (earlier_) earlier_->lay({context, run.tiles()});
  if (!job.truth.path.empty()) comparison_.emplace(context, run.classes().path(), "", "", job.truth);
  for (const std::string& warning : regions_->warnings()) context.log.warn(warning);
  if (!has_areas_) context.log.warn(fmt::format("{}: its map has no CRS, so only pixels are counted", job.run));
  if (comparison_) match_truth(context, job);
  if (prior_) transitions_.emplace(run.legend(), prior_->legend());

  const CellLayers layers{comparison_ ? &comparison_->truth() : nullptr, prior_ ? &*prior_ : nullptr,
                          earlier_ ? &*earlier_ : nullptr, comparison_ ? &comparison_->units() : nullptr};
  cells_ = regions_->count_cells(context.comm, run, layers);
  warn_of_empty_regions(job, *regions_, cells_, context.log);
  if (match_ && !job.regions.path.empty()) whole_ = Regions().count_cells(context.comm, run, layers);
}

void AreaCount::match_truth(Context& context, const AreasJob& job) {
  outcomes_ = comparison_->count_outcomes(context.comm);
  comparison_->require_truth(context, outcomes_);
  if (const std::int64_t fitted = count_fitted(outcomes_); fitted > 0)
    context.log.warn(fmt::format("{}: {}", job.truth.path, fitted_remark(fitted)));
  match_.emplace(*comparison_, outcomes_, job.recode, context.log);
}

AreaTable AreaCount::table(bool by_superclass, bool with_truth) const {
  AreaSources sources{.transitions = transitions()};
  if (match_ && with_truth)
    sources = {&*match_, transitions(), earlier_ ? &*earlier_ : nullptr, comparison_->units().kind()};
  return {run_.legend(), sources, whole(), has_areas_, by_superclass};
}

Json AreaCount::assessment() const { return match_ ? measure_accuracy(*comparison_, outcomes_, *match_) : Json(); }

AreasResult areas(const AreasJob& job) {
  Context context(job.execution);
  const RunFolder run(context.comm, job.run);
  refuse_other_formats(job.out, "a CSV table", {".csv", ".txt"});
  const fs::path name = fs::path(job.out).filename();
  std::unique_ptr<Staging> staging;
  if (!job.out.empty()) {
    std::vector<std::string> inputs = job.truth.paths();
    inputs.insert(inputs.end(), {job.regions.path, job.truth.legend, run.classes().path()});
    protect_inputs(context, inputs, folder_of(job.out), {name});
    // NOLINTNEXTLINE(modernize-make-unique): it cannot be moved.
    staging.reset(new Staging(Staging::for_file(context.comm, job.out)));
  }
  const Progress progress(context.log, Progress::beside(job.out),
                          {"start", "inputs", "comparison", "counting", "table"});
  Progress::expect("counting", run.tiles().pixels(), 15);
  find_scratch(context, job.out.empty() ? "" : folder_of(job.out));

  const AreaCount counted(context, job, run);
  const bool has_truth = !job.truth.path.empty();
  if (counted.transitions() != nullptr && has_truth && job.earlier_field.empty())
    context.log.warn(
        "without --earlier-field, the prior map is taken as true, so gain and loss include its errors");
  AreaTable table = counted.table(job.superclasses);
  const AreaColumns columns{job.transitions, has_truth, counted.transitions() != nullptr,
                            has_superclasses(table.listed())};
  if (job.superclasses && !columns.has_superclasses)
    throw bad_input("{}: its classes have no superclasses; `potters relabel --legend` gives them some", job.run);
  for (const std::string& limit : table.limits()) context.log.warn(fmt::format("{}: {}", job.truth.path, limit));

  Progress::enter("table");
  const auto list = [&](const AreaSink& take) {
    if (!job.transitions) return table.list_classes(counted.regions(), counted.cells(), take);
    if (has_truth || job.superclasses) return table.list_transitions(counted.regions(), counted.cells(), take);
    counted.transitions()->list(counted.regions(), counted.cells(), counted.has_areas(), take);
  };
  const RowSource rows = [&](const RowSink& take) {
    take(columns.headings());
    list([&](const AreaRow& row) { take(columns.cells(row)); });
  };
  AreasResult result{count(counted.regions().ids())};
  if (staging) {
    context.comm.on_root(
        [&] { stream_file(*staging / name, [&](const TextSink& write) { write_csv(rows, write); }); });
    staging->commit();
  } else if (job.print) {
    context.comm.on_root([&] { write_text(rows, job.print); });
  } else {
    list([&](const AreaRow& row) { result.rows.push_back(row); });
    write_text(rows, [&](const std::string& line) { result.text += line; });
  }
  return result;
}

}  // namespace potters
