#include "products/assessment/assessment.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/reservoir.hpp"
#include "base/parallel/routing.hpp"
#include "geo/output/raster_writer.hpp"
#include "products/assessment/accuracy.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/run_folder.hpp"
#include "products/maps/thumbnail.hpp"

namespace potters {
namespace {

constexpr int kMostMarkers = 2000;

/// The user's file, or else the run's own beside its classes.tif.
std::string companion_of(const fs::path& map, const std::string& given, const char* stem) {
  if (!given.empty() || map.stem() != "classes") return given;
  const fs::path beside = fs::path(map).replace_filename(stem + map.extension().string());
  return Raster::exists(beside) ? beside.string() : "";
}

/// Truth that is too sparse to show in a picture: some of its pixels, as [column, row, whether right].
Json list_markers(const std::vector<Reservoir::Entry>& entries) {
  Json markers = Json::array();
  for (const Reservoir::Entry& entry : entries) markers.push_back({entry.x, entry.y, entry.values.front() != 0});
  return markers;
}

bool is_sparse(const std::vector<Outcome>& outcomes) {
  constexpr double kLeastVisibleShare = 0.02;
  std::int64_t all = 0;
  std::int64_t judged = 0;
  for (const Outcome& outcome : outcomes) {
    all += outcome.pixels;
    judged += outcome.truth == kUnlabelled ? 0 : outcome.pixels;
  }
  return judged <= kMostMarkers / 2 || ratio(judged, all) < kLeastVisibleShare;
}

void write_correctness(Context& context, const Comparison& comparison, const ClassMatch& match,
                       const Partition& tiles, bool sparse, const fs::path& folder) {
  const Legend legend{{0, "wrong", 0xd1603d}, {1, "right", 0xcfe3ee}};
  const GeoGrid& grid = comparison.map().grid();
  Thumbnail thumbnail(grid.extent(), kPreviewPixels);
  Reservoir markers(kMostMarkers, 1);
  const auto judge = [&](int t) {
    Patch patch = comparison.read_map(tiles.window(t));
    const std::vector<int> truths = comparison.truth().read(patch.window);
    std::optional<std::pair<int, int>> last;
    bool is_right = false;
    for (int p = 0; p < patch.pixels(); ++p) {
      if (truths[p] == kUnlabelled) patch.valid[p] = 0;
      if (patch.valid[p] == 0) continue;
      const std::pair codes{static_cast<int>(patch.values[p]), truths[p]};
      if (std::exchange(last, codes) != codes)
        is_right = match.of_map.at(codes.first) == match.truth_at(codes.second, codes.first);
      patch.values[p] = is_right ? 1 : 0;
    }
    Thumbnail::Picked picked;
    thumbnail.pick(patch.view(), picked);
    thumbnail.add(patch.window, picked);
    std::vector<Reservoir::Entry> found;
    for_each_pixel(sparse ? patch.window : Window(), [&](int x, int y) {
      const std::int64_t p = patch.window.index(x, y);
      if (patch.valid[p] != 0) found.push_back({Reservoir::priority(0, x, y), x, y, {patch.values[p]}});
    });
    markers.offer(std::move(found));
    return std::vector{patch};
  };
  write_rasters(context.comm, grid, tiles, {RasterLayer::of_classes("correct.tif", "correct", legend)},
                context.execution.layout, folder, painting(judge));
  const auto drawn = gather_records_on_root<DrawnParts>(
      context.comm, {{0, thumbnail.parts(), class_picture(thumbnail.row(), 0, legend)}});
  const Json listed = list_markers(markers.gather(context.comm));
  context.comm.on_root([&] {
    write_file(folder / "correct.png", png_of(thumbnail.join(drawn)));
    if (sparse) write_file(folder / "correct.json", listed.dump());
  });
}

}  // namespace

Json assess_map(Context& context, const std::string& map, const LabelInput& truth, const AssessOptions& options,
                const fs::path& folder) {
  const Communicator& comm = context.comm;
  const Comparison comparison(context, map, companion_of(map, options.second, "second"),
                              companion_of(map, options.confidence, "confidence"), truth);
  if (folder.empty()) Progress::expect("maps", 0);
  const Partition& tiles = comparison.tiles();
  const std::vector<Outcome> outcomes = comparison.count_outcomes(comm);
  comparison.require_truth(context, outcomes);
  const ClassMatch match(comparison, outcomes, options.recode, context.log);
  Json assessment = measure_accuracy(comparison, outcomes, match);
  const std::int64_t fitted = assessment["fitted_pixels"];
  if (fitted > 0) context.log.warn(fmt::format("{}: {}", truth.path, fitted_remark(fitted)));
  for (const std::string limit : assessment["design"]["limits"])
    context.log.warn(fmt::format("{}: {}", truth.path, limit));
  if (folder.empty()) return assessment;
  write_correctness(context, comparison, match, tiles, is_sparse(outcomes), folder);
  comm.on_root([&] {
    write_json(folder / "assessment.json", assessment);
    write_file(folder / "assessment.txt", assessment_text(assessment));
    write_file(folder / "assessment.csv", class_figures_table(assessment).csv());
    write_file(folder / "confusion.csv", confusion_table(assessment).csv());
    if (assessment.contains("superclasses"))
      write_file(folder / "confusion_superclasses.csv", confusion_table(assessment["superclasses"]).csv());
  });
  return assessment;
}

std::vector<std::string> assessment_file_names() {
  std::vector<std::string> names = RasterLayer::file_names("correct.tif");
  names.insert(names.end(), {"correct.png", "correct.json", "assessment.json", "assessment.txt", "assessment.csv",
                             "confusion.csv", "confusion_superclasses.csv", kTruthFile});
  return names;
}

}  // namespace potters
