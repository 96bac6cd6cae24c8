#include "app/jobs/series_inputs.hpp"

#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "geo/legend/superclasses.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/evidence/evidence_planes.hpp"

namespace potters {

namespace {

/// Folders by their names and files by their stems; or files by their folders, if their stems are alike.
std::vector<std::string> usual_names(const std::vector<std::string>& inputs) {
  std::vector<fs::path> paths;
  std::vector<std::string> names;
  for (const std::string& input : inputs) {
    fs::path path = fs::absolute(without_secrets(input)).lexically_normal();
    if (!path.has_filename()) path = path.parent_path();
    std::error_code absent;
    names.push_back(fs::is_directory(input, absent) ? path.filename() : path.stem());
    paths.push_back(path);
  }
  const std::vector<std::string> own = names;
  for (int y = 0; y < count(names); ++y) {
    if (std::ranges::count(own, own[y]) > 1) names[y] = paths[y].parent_path().filename();
  }
  return names;
}

/// The last run of four digits that could be a year; 0 if there is none.
int year_in(const std::string& name) {
  int year = 0;
  for (std::size_t start = 0; start < name.size();) {
    const std::size_t end = std::min(name.find_first_not_of("0123456789", start), name.size());
    if (end - start == 4 && name[start] >= '1' && name[start] <= '2') year = std::stoi(name.substr(start, 4));
    start = end + 1;
  }
  return year;
}

void require_one_each(const char* option, const std::vector<std::string>& values, const SeriesJob& job) {
  if (!values.empty() && values.size() != job.input.size())
    throw bad_input("{}: gives {}, and --input {}; give one for each input, in the same order", option,
                    values.size(), job.input.size());
}

/// Of those that no other is plainly finer than, the one that most years have, and the latest of equals.
GeoGrid usual_grid(const std::vector<GeoGrid>& grids) {
  const GeoGrid* best = &grids.front();
  for (const GeoGrid& grid : grids) {
    if (grid.finer_than(*best) ||
        (!best->finer_than(grid) && std::ranges::count(grids, grid) >= std::ranges::count(grids, *best)))
      best = &grid;
  }
  return *best;
}

/// Throws if a map misses the grid, and warns if much of it lies outside one that the user did not choose.
void check_placement(const std::string& path, const GeoGrid& own, const GeoGrid& grid, bool is_chosen, Log& log) {
  if (own == grid) return;
  if (Resampler(own, grid, path).footprint().empty())
    throw bad_input("{}: does not overlap the other years: it lies at {}, and their grid at {}", path,
                    own.describe(), grid.describe());
  const double inside = ratio(Resampler(grid, own, path).footprint().area(), own.extent().area());
  if (!is_chosen && inside < 0.9)
    log.warn(fmt::format(
        "{}: about {:.0f}% of it lies outside the grid of the series, and is left out; --grid gives another", path,
        100 * (1 - inside)));
}

/// The places of the classes that one side of a transition names.
std::vector<int> side_of_transition(const Legend& legend, const std::string& name) {
  return name == "*" ? first_classes(count(legend)) : classes_named(legend, name, "--forbid-transition");
}

}  // namespace

SeriesRecord name_years(const SeriesJob& job) {
  constexpr int kMostYears = 250;
  if (count(job.input) < 2 || count(job.input) > kMostYears)
    throw bad_input("--input: give from 2 to {} maps, oldest first", kMostYears);
  require_one_each("--images", job.images, job);
  require_one_each("--names", job.names, job);
  require_one_each("--truth-fields", job.truth_fields, job);
  if (job.truth.path.empty() && !job.truth_fields.empty()) throw bad_input("--truth-fields: needs --truth");
  const std::vector<std::string> names = job.names.empty() ? usual_names(job.input) : job.names;
  SeriesRecord record;
  bool are_dated = true;
  for (int y = 0; y < count(names); ++y) {
    const std::string& name = names[y];
    if (name.empty() || name.starts_with('.') || name.find('/') != std::string::npos)
      throw bad_input("{}: \"{}\" cannot be the name of its folder; give --names", job.input[y], name);
    for (int other = 0; other < y; ++other) {
      if (fold(names[other]) == fold(name))
        throw bad_input("{} and {}: would both be called \"{}\"; give --names", job.input[other], job.input[y],
                        name);
    }
    are_dated = are_dated && year_in(name) > (y > 0 ? record.years.back().number : 0);
    record.years.push_back({name, year_in(name)});
  }
  for (int y = 0; y < count(names) && !are_dated; ++y) record.years[y].number = y + 1;
  return record;
}

std::optional<LabelInput> truth_of_year(const SeriesJob& job, const SeriesRecord& record, int year) {
  if (job.truth.path.empty() || year < 0) return std::nullopt;
  LabelInput truth = job.truth;
  truth.field = job.truth_fields.empty() ? record.years[year].name : job.truth_fields[year];
  truth.option_prefix = "truth";
  if (truth.legend.empty()) truth.legend = job.reading.legend;
  if (truth.encoding.empty()) truth.encoding = job.reading.encoding;
  return truth.field == kNoEntry ? std::nullopt : std::optional(truth);
}

SeriesInputs::SeriesInputs(Context& context, const SeriesJob& job, const SeriesRecord& record) {
  const Communicator& comm = context.comm;
  comm.agree([&] {
    std::vector<GeoGrid> grids;
    for (const std::string& input : job.input) grids.push_back(Raster::grid_of(YearlyMap::raster_of(input)));
    const GeoGrid grid = job.grid.empty() ? usual_grid(grids) : Raster::grid_of(job.grid);
    for (int y = 0; y < count(grids); ++y)
      check_placement(job.input[y], grids[y], grid, !job.grid.empty(), context.log);
    area.emplace(grid, job.aoi, context.scratch);
  });
  const GeoGrid& grid = area->grid();
  for (int y = 0; y < count(job.input); ++y) {
    LabelInput input = job.reading;
    input.path = job.input[y];
    Year& year = years.emplace_back(Year{record.years[y].name, std::make_unique<YearlyMap>(context, input, grid)});
    comm.agree([&] {
      if (const auto truth = truth_of_year(job, record, y);
          truth && Labels(*truth, grid, context.scratch).is_raster())
        throw bad_input(
            "{}: is a raster, which has no field for each year; give it to `potters areas` on one year's folder",
            truth->path);
      if (job.images.empty() || job.images[y] == kNoEntry) return;
      year.image = std::make_unique<Image>(ImageInput{{job.images[y]}}, context.scratch, WantedBands(), &grid);
      year.image->close();
      for (const std::string& warning : year.image->warnings()) context.log.warn(warning);
    });
  }
  tiles = candidate_tiles(
      comm, TileGrid(grid.width, grid.height, context.execution.tile_size), [&](const Window& window) {
        return area->may_cover(window) &&
               std::ranges::any_of(years, [&](const Year& year) { return year.map->may_hold_data(window); });
      });
}

SharedLegend SeriesInputs::meet_classes(Context& context) {
  std::vector<YearLegend> legends;
  for (Year& year : years) {
    const YearLegend& own = legends.emplace_back(
        YearLegend{year.name, year.map->path(), year.map->find_classes({context, *tiles, 0}, context.log)});
    if (std::ranges::any_of(own.classes, &LandClass::is_new))
      context.log.warn(
          fmt::format("{}: its new classes meet none of another year, so they may look like change; name them with "
                      "`potters relabel` first",
                      own.path));
  }
  return SharedLegend(legends);
}

std::vector<std::pair<int, int>> forbidden_transitions(const Pairs& given, const Legend& legend) {
  std::set<std::pair<int, int>> pairs;
  for (const auto& [before, after] : given) {
    const std::vector<int> sources = side_of_transition(legend, before);
    const std::vector<int> targets = side_of_transition(legend, after);
    if (sources.size() == 1 && sources == targets)
      throw bad_input("--forbid-transition {}={}: a class may always stay", before, after);
    // "*" is the others, so what a superclass's members become among themselves is left alone.
    const auto is_other = [](const std::string& name, int k, const std::vector<int>& named) {
      return name != "*" || std::ranges::count(named, k) == 0;
    };
    for (const int from : sources) {
      for (const int to : targets) {
        if (from != to && (before == after || (is_other(before, from, targets) && is_other(after, to, sources))))
          pairs.emplace(from, to);
      }
    }
  }
  return {pairs.begin(), pairs.end()};
}

void check_years(const std::vector<Year>& years, const std::vector<YearFacts>& facts, Log& log) {
  std::int64_t earlier = 0;
  for (int y = 0; y < count(years); ++y) {
    const std::string& path = years[y].map->path();
    if (facts[y].seen > 0 && earlier > 0 &&
        std::all_of(facts.begin() + y, facts.end(), [](const YearFacts& own) { return own.shared == 0; }))
      throw bad_input("{}: does not overlap the years before it: no pixel is valid in both", path);
    earlier += facts[y].seen;
    if (facts[y].seen == 0)
      log.warn(fmt::format("{}: has no valid pixel here, so all of it is filled from other years", path));
    if (facts[y].images == YearFacts::Images::absent || facts[y].images == YearFacts::Images::used) continue;
    log.warn(fmt::format("{} and {}: {}, so the maps alone tell the change between them",
                         years[y - 1].image->name(), years[y].image->name(),
                         facts[y].images == YearFacts::Images::unclear
                             ? "have too few clear pixels in common"
                             : "predict next to nothing of each other, as if they were of two places"));
  }
  if (earlier == 0)
    throw bad_input("{}: has no valid pixel, and nor has any other year", years.front().map->path());
}

}  // namespace potters
