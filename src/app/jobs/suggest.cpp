#include <algorithm>
#include <cmath>
#include <map>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/progress.hpp"
#include "geo/labels/sample_record.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"
#include "geo/output/point_file.hpp"
#include "potters/potters.hpp"
#include "products/suggestions/suggestions.hpp"

namespace potters {

namespace {

Reach reach_of(Context& context, const SuggestJob& job, const RunFolder& run) {
  // The four numbers of a box may also come as four words.
  std::vector<std::string> areas;
  for (int numbers = 0; const std::string& text : job.within) {
    const bool carries_on = parse_number(text) && numbers++ % 4 > 0;
    (carries_on ? areas.back() += ',' : areas.emplace_back()) += text;
  }
  if (!areas.empty()) find_scratch(context, job.out.empty() ? "" : folder_of(job.out));
  Reach reach;
  context.comm.agree([&] {
    for (const std::string& area : areas) reach.within.emplace_back(run.grid(), area, context.scratch, false);
    for (const std::string& name : job.avoid) {
      std::vector<int> classes = members_of(run.legend(), name);
      if (classes.empty()) classes = {find_class(run.legend(), name, "--avoid")};
      reach.avoided.insert(reach.avoided.end(), classes.begin(), classes.end());
    }
  });
  return reach;
}

Suggestion suggestion_of(const Candidate& c, const Legend& legend, const SuggestJob& job) {
  Suggestion place{c.y, c.x, legend[c.mapped].label(), c.confidence, c.reason, "", c.weight};
  if (c.weight == 0) return place;
  place.stratum = c.labelled ? "labelled land" : c.changed ? place.guess + ", changed" : place.guess;
  if (!job.within.empty()) place.reason.insert(kDrawnAtRandom.size(), kWithinReach);
  return place;
}

/// The order, the reasons and the strata would each give the guess away.
void hide_guesses(std::vector<Suggestion>& places) {
  std::ranges::sort(places, {}, [](const Suggestion& place) { return std::pair(place.row, place.column); });
  std::map<std::string, int> strata;
  for (Suggestion& place : places) {
    place.guess.clear();
    place.confidence = 0;
    if (place.stratum.empty()) {
      place.reason = kChosenBlind;
      continue;
    }
    place.stratum = fmt::format("stratum {}", strata.try_emplace(place.stratum, count(strata) + 1).first->second);
    place.reason = place.reason.substr(0, place.reason.find(" within its"));
  }
}

PointFile file_of(const std::vector<Suggestion>& places, bool is_blind) {
  const bool is_random = !places.front().stratum.empty();
  PointFile file{{kSuggestionFields.begin(), kSuggestionFields.end()}};
  const auto drop_guess = [](std::vector<std::string>& cells) {
    cells.erase(cells.begin() + 1, cells.begin() + 3);
  };
  if (is_blind) drop_guess(file.fields);
  if (is_random) file.fields.emplace_back("stratum");
  if (is_random) file.number_fields.emplace_back("weight");
  for (const Suggestion& place : places) {
    PointFile::Row row{
        place.column, place.row, {"", place.guess, fmt::format("{:.0f}%", 100 * place.confidence), place.reason}};
    if (is_blind) drop_guess(row.cells);
    if (is_random) row.cells.push_back(place.stratum);
    if (is_random) row.numbers.push_back(place.weight);
    file.rows.push_back(row);
  }
  return file;
}

}  // namespace

std::vector<Suggestion> suggest(const SuggestJob& job) {
  constexpr int kMostPoints = 100'000;
  Context context(job.execution);
  require_range("--count", job.count, 0, kMostPoints);
  require_range("--margin", job.margin.value_or(0.05), 0.004, 0.5);
  if (job.margin && job.count > 0) throw bad_input("--margin: sets the number of points, so give it or --count");
  if (!job.out.empty()) PointFile::check_name(job.out);
  context.comm.on_root([&] {
    if (fs::exists(job.out))
      throw bad_input("{}: exists, and may hold your labels; give another name, or delete it", job.out);
  });
  const Progress progress(context.log, Progress::beside(job.out), {"sample"});
  const RunFolder run(context.comm, job.run);
  const Legend& legend = run.legend();

  const bool random = job.random || job.margin || job.by_change;
  const double margin = job.margin.value_or(0.05);
  const int most = job.count > 0 ? job.count : random ? static_cast<int>(std::ceil(1 / (margin * margin))) : 20;
  const std::vector<Candidate> sample =
      sample_map(context.comm, run, std::max(most, 2000), job.seed, job.by_change, reach_of(context, job, run));
  if (sample.empty()) throw bad_input("{}: has no mapped land that --within and --avoid allow", job.run);
  const std::vector<Candidate> chosen =
      random ? choose_to_assess(sample, count(legend),
                                job.count > 0 ? most : size_for_margin(sample, count(legend), margin))
             : choose_to_label(sample, legend, most);
  if (chosen.empty()) throw bad_input("{}: every pixel of its map is labelled already", job.run);

  std::vector<Suggestion> places;
  for (const Candidate& c : chosen) places.push_back(suggestion_of(c, legend, job));
  if (job.blind) hide_guesses(places);
  for (int id = 0; Suggestion & place : places) place.id = ++id;
  if (job.count > count(places))
    context.log.warn(fmt::format("{}: has room for only {} places", job.run, places.size()));
  if (job.out.empty()) return places;
  Staging staging = Staging::for_file(context.comm, job.out);
  context.comm.on_root(
      [&] { file_of(places, job.blind).write(run.grid(), staging / fs::path(job.out).filename()); });
  staging.commit();
  return places;
}

}  // namespace potters
