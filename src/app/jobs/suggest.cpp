#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/context.hpp"
#include "base/parallel/progress.hpp"
#include "geo/labels/sample_record.hpp"
#include "geo/output/point_file.hpp"
#include "potters/potters.hpp"
#include "products/suggestions/suggestions.hpp"

namespace potters {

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
      sample_map(context.comm, run, std::max(most, 2000), job.seed, job.by_change);
  const std::vector<Candidate> chosen =
      random ? choose_to_assess(sample, count(legend),
                                job.count > 0 ? most : size_for_margin(sample, count(legend), margin))
             : choose_to_label(sample, legend, most);
  if (chosen.empty()) throw bad_input("{}: every pixel of its map is labelled already", job.run);

  std::vector<Suggestion> places;
  PointFile file{{kSuggestionFields.begin(), kSuggestionFields.end()}};
  if (random) file.fields.emplace_back("stratum");
  if (random) file.number_fields.emplace_back("weight");
  for (const Candidate& c : chosen) {
    const std::string guess = legend[c.mapped].label();
    places.push_back({c.y, c.x, guess, c.confidence, c.reason});
    file.rows.push_back({c.x, c.y, {"", guess, fmt::format("{:.0f}%", 100 * c.confidence), c.reason}});
    if (!random) continue;
    Suggestion& place = places.back();
    place.stratum = c.labelled ? "labelled land" : c.changed ? guess + ", changed" : guess;
    place.weight = c.weight;
    file.rows.back().cells.push_back(place.stratum);
    file.rows.back().numbers.push_back(c.weight);
  }
  if (job.out.empty()) return places;
  Staging staging = Staging::for_file(context.comm, job.out);
  context.comm.on_root([&] { file.write(run.grid(), staging / fs::path(job.out).filename()); });
  staging.commit();
  return places;
}

}  // namespace potters
