#include <algorithm>
#include <ctime>

#include "app/jobs/areas.hpp"
#include "app/jobs/assess.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/time_text.hpp"
#include "base/core/unicode.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/progress.hpp"
#include "geo/legend/label_meaning.hpp"
#include "products/publication/handover.hpp"
#include "products/publication/stac_record.hpp"
#include "products/report/report.hpp"

namespace potters {

namespace {

Imprint imprint_of(const PublishJob& job, const RunRecord& record) {
  const auto plain = [](const std::string& text) { return std::string(trim(decode_text(text).text)); };
  Imprint imprint{
      plain(job.title), plain(job.author), plain(job.licence),
      DateRange::parse(job.date.empty() ? local_time_text(std::time(nullptr), "%Y-%m-%d") : job.date, "--date")};
  if (imprint.title.empty()) imprint.title = record.usual_title();
  for (const std::string& credit : job.credits) imprint.credits.push_back(plain(credit));
  std::erase(imprint.credits, "");
  return imprint;
}

/// The catalogue's record of an image may have that name too.
void protect_foreign_item(const fs::path& path) {
  if (fs::exists(path) && read_file(path, 1'000'000'000).find(kOwnItemKey) == std::string::npos)
    throw bad_input("{}: is not one that potters wrote, and would be replaced; move it", path.string());
}

/// With the truth that is given, or else that of the run's assessment.
AreasJob counting_job(Context& context, const PublishJob& job) {
  AreasJob counting{job.run, job.regions, job.truth, job.recode};
  const std::optional<AssessJob> earlier =
      job.truth.path.empty() ? recall_assessment(context.comm, job.run) : std::nullopt;
  if (!earlier) return counting;
  context.log.note(fmt::format("{}: is the truth, as in the run's assessment", earlier->truth.path));
  counting.truth = earlier->truth;
  if (job.recode.empty()) counting.recode = earlier->options.recode;
  return counting;
}

std::vector<RegionAreas> areas_by_region(const AreaCount& counted, const Regions& regions,
                                         const std::vector<RegionCell>& cells) {
  std::vector<RegionAreas> areas;
  for (const std::string& name : regions.names()) areas.push_back({name});
  const auto list = [&](AreaTable& table, const std::function<void(RegionAreas&, const AreaRow&)>& take) {
    std::size_t rows = 0;
    table.list_classes(regions, cells,
                       [&](const AreaRow& row) { take(areas[rows++ / table.listed().size()], row); });
  };
  AreaTable judged = counted.table(false);
  AreaTable upper = counted.table(true);
  AreaTable mapped = counted.table(false, false);
  list(judged, [](RegionAreas& region, const AreaRow& row) { region.classes.push_back(row); });
  list(upper, [](RegionAreas& region, const AreaRow& row) { region.superclasses.push_back(row); });
  // Where the truth names only a superclass, its classes still have their hectares on the map.
  list(mapped, [&](RegionAreas& region, const AreaRow& row) {
    const int k = index_of_name(judged.listed(), row.superclass);
    if (k < 0 || index_of_name(judged.listed(), row.name) >= 0) return;
    region.classes[k].pixels -= row.pixels;
    region.classes.push_back(row);
  });
  return areas;
}

}  // namespace

PublishResult publish(const PublishJob& job) {
  Context context(job.execution);
  const fs::path folder = job.run;
  const RunFolder run(context.comm, folder);
  Staging staging(context.comm, folder, "segment", Staging::Writers::root);  // No new map may come meanwhile.
  RunRecord record;
  Imprint imprint;
  context.comm.agree([&] {
    record = RunRecord::read(folder, run.legend());
    imprint = imprint_of(job, record);
    protect_foreign_item(folder / kItemFile);
  });
  const Progress progress(context.log, Progress::in_folder(folder),
                          {"start", "inputs", "comparison", "counting", "page", "checksums"});
  find_scratch(context, folder);

  const AreasJob counting = counting_job(context, job);
  const bool has_truth = !counting.truth.path.empty();
  if (!has_truth && !job.recode.empty()) throw bad_input("--recode: needs --truth");
  std::optional<AreaCount> counted;
  if (has_truth || !job.regions.path.empty()) counted.emplace(context, counting, run);

  Progress::enter("page");
  std::vector<PublishedFile> files;
  context.comm.on_root([&] {
    const Json assessment = has_truth ? counted->assessment() : read_assessment(folder);
    for (const Json& limit : has_truth ? assessment["design"]["limits"] : Json::array())
      context.log.warn(fmt::format("{}: {}", counting.truth.path, limit.get<std::string>()));
    if (assessment.is_null())
      context.log.warn(fmt::format(
          "{}: has not been assessed, and the page will say so; give --truth for an accuracy and intervals",
          job.run));
    try {
      std::vector<RegionAreas> areas = has_truth ? areas_by_region(*counted, Regions(), counted->whole())
                                                 : std::vector{areas_of_record(record, assessment)};
      areas.front().name = "The whole map";
      if (!job.regions.path.empty())
        std::ranges::move(areas_by_region(*counted, counted->regions(), counted->cells()),
                          std::back_inserter(areas));
      write_file(staging / kHandoverFile, handover_page({record, run.classes(), imprint, assessment, areas}));
      Progress::enter("checksums");
      files = list_run_files(folder);
      files.push_back(describe_published(staging.folder(), kHandoverFile));
      write_json(staging / kItemFile,
                 stac_record(fs::canonical(folder).filename(), record, run.grid(), imprint, assessment, files));
    } catch (const Json::exception& error) {
      throw bad_input("{}: its summary or its assessment is damaged: {}", job.run, error.what());
    }
    files.push_back(describe_published(staging.folder(), kItemFile));
    write_file(staging / kChecksumsFile, checksums_text(files));
  });
  staging.commit();
  return {folder / kHandoverFile, folder / kItemFile, context.comm.total(std::ssize(files))};
}

}  // namespace potters
