#include "method/training/scene_pool.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "base/numerics/quantiles.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/rasters/reading_cache.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/model/gaps.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/image_checks.hpp"

namespace potters {
namespace {

/// The classes of all scenes. Those whose codes were made up from their names are matched by name.
void join_legends(ScenePool& pool, const std::vector<OpenScene>& scenes, const std::vector<ExternalScan>& scans,
                  Log& log) {
  const bool several = scenes.size() > 1;
  std::map<int, LandClass> by_code;
  std::map<std::string, LandClass> nameless;
  for (int s = 0; s < count(scenes); ++s) {
    const Labels& labels = scenes[s].labels;
    for (const int code : scans[s].classes.codes) {
      const LandClass entry = labels.describe(code);
      LandClass& known = several && entry.made_up ? nameless.try_emplace(fold(entry.name), entry).first->second
                                                  : by_code.try_emplace(code, entry).first->second;
      if (known.name.empty() && !entry.name.empty()) known = entry;
      if (!entry.name.empty() && fold(known.name) != fold(entry.name)) {
        log.warn(fmt::format(
            "{}: calls code {} \"{}\", where an earlier scene calls it \"{}\"; they are learned as one class",
            labels.path(), code, entry.name, known.name));
      }
    }
  }
  for (const auto& [code, entry] : by_code) pool.legend.push_back(entry);
  for (auto& [name, entry] : nameless) {
    entry.code = pool.legend.empty() ? 1 : pool.legend.back().code + 1;
    if (index_of_name(pool.legend, name) < 0) pool.legend.push_back(entry);
  }
  if (count(pool.legend) > kMaxClasses)
    throw bad_input("{} and the other labels: have {} classes, and the limit is {}", scenes.front().labels.path(),
                    pool.legend.size(), kMaxClasses);

  for (int s = 0; s < count(scenes); ++s) {
    const Labels& labels = scenes[s].labels;
    std::vector<int>& classes = pool.classes.emplace_back();
    for (const int code : scans[s].classes.codes)
      classes.push_back(several && labels.describe(code).made_up
                            ? index_of_name(pool.legend, labels.describe(code).name)
                            : index_of_code(pool.legend, code));
  }
}

void warn_of_unlearned(const ScenePool& pool, const Labels& labels, const LabelStatistics& found, Log& log) {
  std::set<int> absent(found.codes_on_nodata.begin(), found.codes_on_nodata.end());
  absent.insert(labels.declared_codes().begin(), labels.declared_codes().end());
  for (const int code : absent) {
    const LandClass entry = labels.describe(code);
    if ((entry.made_up ? index_of_name(pool.legend, entry.name) : index_of_code(pool.legend, code)) < 0)
      log.warn(fmt::format("{}: {} covers no valid pixel of the image, so it cannot be learned", labels.path(),
                           entry.describe()));
  }
}

/// Every rank holds the classes' samples, in several forms at once, and each thread some tiles. Collective.
void fit_to_memory(Context& context, const Image& image, int classes, bool samples) {
  constexpr std::int64_t kLibraryBytes = 8 << 20;
  const std::int64_t sample_bytes = samples ? 500 + 20 * image.bands() : 0;
  const std::int64_t tile_pixels = std::int64_t{Execution().tile_size} * Execution().tile_size;
  context.fit_threads_to_memory(kLibraryBytes + (classes + 4) * tuning::kClassSamples * sample_bytes,
                                reading_bytes(image) + tile_pixels * (12 * image.bands() + 400),
                                fmt::format("training on {}", image.name()));
  size_reading_cache(false);  // For the threads that are left.
}

void append_columns(Matrix& all, const Matrix& more) {
  all.conservativeResize(more.rows(), all.cols() + more.cols());
  all.rightCols(more.cols()) = more;
}

Matrix aligned(const Matrix& spectra, const Alignment& alignment) {
  return alignment.applied ? Matrix((alignment.gain.asDiagonal() * spectra).colwise() + alignment.offset) : spectra;
}

/// Gives each band's quartiles, in each class that a scene and the pool share, the mean and the spread that they
/// have in the pool. Quartiles, since a class's tails differ most between places.
Alignment match_quartiles(const ScenePool& pool, const LabelStatistics& found, const std::vector<int>& classes) {
  Alignment alignment = Alignment::identity(static_cast<int>(pool.spectra.rows()));
  alignment.applied = true;
  for (int b = 0; b < alignment.gain.size(); ++b) {
    std::vector<double> rows;  // A weight, the scene's quartile and the pool's.
    for (int c = 0; c < count(classes); ++c) {
      if (pool.class_spectra[classes[c]].cols() == 0) continue;
      const std::vector<double> own = present_values(found.samples[c], b);
      const std::vector<double> wanted = present_values(pool.class_spectra[classes[c]], b);
      const double weight = std::min(count(own), count(wanted));
      for (const double level : {0.25, 0.5, 0.75}) {
        if (weight > 0) rows.insert(rows.end(), {weight, quantile(own, level), quantile(wanted, level)});
      }
    }
    if (rows.empty()) continue;
    const Matrix table = to_vector(rows).reshaped(3, count(rows) / 3);
    const Vector weights = table.row(0).transpose() / table.row(0).sum();
    const Vector means = table.bottomRows(2) * weights;
    const Vector variances = Matrix((table.bottomRows(2).colwise() - means).cwiseAbs2()) * weights;
    if (variances.minCoeff() > 1e-12 * means.squaredNorm())
      alignment.gain[b] = std::sqrt(variances[1] / variances[0]);
    alignment.offset[b] = means[1] - alignment.gain[b] * means[0];
  }
  return alignment;
}

/// The sampled pixels that a scene and the pool have in common classes.
Eigen::Index shared_pixels(const ScenePool& pool, const LabelStatistics& found, const std::vector<int>& classes) {
  Eigen::Index shared = 0;
  for (int c = 0; c < count(classes); ++c)
    shared += std::min(found.samples[c].cols(), pool.class_spectra[classes[c]].cols());
  return shared;
}

void add_scene(ScenePool& pool, int scene, const ExternalScan& scan) {
  const Alignment& alignment = pool.alignments[scene];
  const auto moved = [&](const Moments& moments) {
    return alignment.applied ? moments.transformed(alignment.gain.asDiagonal(), alignment.offset) : moments;
  };
  const auto add = [](Moments& all, const Moments& more) { all.count > 0 ? all += more : all = more; };
  append_columns(pool.spectra, aligned(scan.spectra, alignment));
  if (!scan.moments) pool.moments.reset();
  if (pool.moments) add(*pool.moments, moved(*scan.moments));

  const std::vector<int>& classes = pool.classes[scene];
  for (int c = 0; c < count(classes); ++c) {
    const int k = classes[c];
    pool.pixels[k] += std::llround(scan.classes.moments[c].count);
    if (pool.moments) add(pool.class_moments[k], moved(scan.classes.moments[c]));
    append_columns(pool.class_spectra[k], aligned(scan.classes.samples[c], alignment));
    for (const Window& pixel : scan.classes.sample_places[c])
      pool.class_places[k].push_back({scene, pixel.x, pixel.y});
  }
  for (Neighbourhood row : scan.classes.neighbourhoods) {
    row.label = classes[row.label];
    for (int& neighbour : row.neighbours)
      neighbour = neighbour == Neighbourhood::kNone ? neighbour : classes[neighbour];
    pool.neighbourhoods.push_back(row);
  }
}

}  // namespace

ScenePool::ScenePool(Context& context, const std::vector<OpenScene>& scenes, bool samples) : moments(Moments()) {
  std::vector<ExternalScan> scans;
  for (const auto& [image, labels, layers] : scenes) {
    const ExternalScan::Needs needs{.moments = !samples || image.bands() <= tuning::kMostPlainBands,
                                    .samples = samples || scenes.size() > 1,
                                    .share = 1.0 / count(scenes)};
    fit_to_memory(context, image, std::max(count(labels.declared_codes()), 2), needs.samples);
    scans.emplace_back(context, image, &labels, needs);
    image.close();
    labels.report(context.comm, context.log);
    check_fill(scans.back().spectra, ImageRole::external, image, context.log);
    surroundings.push_back(scans.back().surroundings);
  }
  join_legends(*this, scenes, scans, context.log);
  fit_to_memory(context, scenes.front().image, count(legend), samples);
  for (int s = 0; s < count(scenes); ++s) warn_of_unlearned(*this, scenes[s].labels, scans[s].classes, context.log);

  alignments.assign(scenes.size(), Alignment::identity(scenes.front().image.bands()));
  pixels.resize(legend.size());
  class_moments.resize(legend.size());
  class_spectra.resize(legend.size());
  class_places.resize(legend.size());
  add_scene(*this, 0, scans.front());
  // The scene with most labelled pixels in common with the pool joins it next.
  std::vector<int> waiting(scenes.size() - 1);
  std::iota(waiting.begin(), waiting.end(), 1);
  while (!waiting.empty()) {
    const auto shared_with = [&](int s) { return shared_pixels(*this, scans[s].classes, classes[s]); };
    const int s = std::ranges::max(waiting, {}, shared_with);
    const bool by_classes = shared_with(s) >= tuning::kLeastPixels;
    if (!by_classes) {
      context.log.warn(
          fmt::format("{}: shares too few labelled pixels of any class with the other scenes, so it is taken to "
                      "have their radiometry",
                      scenes[s].labels.path()));
    }
    if (by_classes) alignments[s] = match_quartiles(*this, scans[s].classes, classes[s]);
    add_scene(*this, s, scans[s]);
    std::erase(waiting, s);
  }
}

}  // namespace potters
