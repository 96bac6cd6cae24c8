#include "products/assessment/comparison.hpp"

#include <array>
#include <cmath>
#include <map>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/rasters/class_raster.hpp"
#include "products/maps/map_writer.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {
namespace {

using OutcomeTable = std::map<Outcome::Key, Outcome>;

void add_outcome(OutcomeTable& table, const Outcome& outcome) {
  const auto [place, is_first] = table.try_emplace(outcome.key(), outcome);
  if (is_first) return;
  place->second.pixels += outcome.pixels;
  place->second.confidence += outcome.confidence;
  place->second.area += outcome.area;
}

std::vector<Outcome> list_outcomes(const OutcomeTable& table) {
  std::vector<Outcome> outcomes;
  for (const auto& [key, outcome] : table) outcomes.push_back(outcome);
  return outcomes;
}

std::optional<Raster> open_beside(const std::string& path, const Raster& map, const ScratchSpace& scratch) {
  if (path.empty()) return std::nullopt;
  Raster raster(path, {.scratch = scratch});
  if (raster.grid().extent() != map.grid().extent() || raster.grid().transform != map.grid().transform) {
    throw bad_input("{}: is not on the grid of {}", path, map.path());
  }
  return raster;
}

int code_at(const Patch& patch, int p, const Raster& raster) {
  const float value = patch.values[p];
  if (value != std::floor(value) || std::abs(value) > 0x1p24F)
    throw bad_input("{}: holds {}, which is no class code", raster.path(), value);
  return static_cast<int>(value);
}

}  // namespace

SampleCell Outcome::cell() const {
  return {mapped, changed != 0, truth != kUnlabelled, standing, static_cast<double>(pixels), hectares_of(area)};
}

std::int64_t count_fitted(const std::vector<Outcome>& outcomes) {
  std::int64_t pixels = 0;
  for (const Outcome& outcome : outcomes) pixels += outcome.standing.fitted ? outcome.pixels : 0;
  return pixels;
}

Comparison::Comparison(const Context& context, const std::string& map, const std::string& second,
                       const std::string& confidence, const LabelInput& truth) {
  const ScratchSpace& scratch = context.scratch;
  SampleKind kind;
  context.comm.agree([&] {
    map_ = open_class_raster(map, {.scratch = scratch}, warnings_);
    second_ = open_beside(second, *map_, scratch);
    confidence_ = open_beside(confidence, *map_, scratch);
    legend_ = map_->legend();
    truth_.emplace(truth, map_->grid(), scratch, legend_);
    kind = truth_->read_record(truth);
    const auto of_run = [&](const char* name) {
      const fs::path path = fs::path(map).replace_filename(name);
      return open_beside(fs::path(map).stem() == "classes" && Raster::exists(path) ? path.string() : "", *map_,
                         scratch);
    };
    prior_ = of_run(kPriorClassesFile);
    labelled_ = of_run("labelled.tif");
    if (prior_) prior_legend_ = prior_->legend();
    if (fs::path(map).stem() == "classes" || truth.unlabelled == "none") return;
    std::ranges::copy_if(legend_, std::back_inserter(voids_),
                         [](const LandClass& c) { return means_no_class(c.name); });
  });
  tiles_ = tiles_of_map(context.comm, *map_);
  for (const auto& [stage, nanoseconds] : {std::pair("inputs", 10), {"comparison", 30}, {"maps", 15}})
    Progress::expect(stage, tiles_->pixels(), nanoseconds);
  Progress::enter("inputs");
  truth_->lay({context, *tiles_});
  units_.emplace(context.comm, *truth_, kind, *tiles_, labelled_ ? &*labelled_ : nullptr);
}

Patch Comparison::read_map(const Window& window) const {
  Patch patch = map_->read(window);
  for (const LandClass& entry : voids_) {
    for (int p = 0; p < patch.pixels(); ++p)
      patch.valid[p] &= patch.values[p] != static_cast<float>(entry.code) ? 1 : 0;
  }
  return patch;
}

std::vector<int> Comparison::changes(const Patch& mapped) const {
  std::vector<int> changed(mapped.pixels());
  if (!prior_) return changed;
  const Patch before = prior_->read(mapped.window);
  std::map<std::pair<float, float>, bool> known;
  auto last = known.end();
  for (int p = 0; p < mapped.pixels(); ++p) {
    if (mapped.valid[p] == 0 || before.valid[p] == 0) continue;
    const std::pair codes{before.values[p], mapped.values[p]};
    if (last == known.end() || last->first != codes) last = known.find(codes);
    if (last == known.end()) {
      const int m = index_of_code(prior_legend_, code_at(before, p, *prior_));
      const int k = index_of_code(legend_, code_at(mapped, p, *map_));
      last = known.emplace(codes, m >= 0 && k >= 0 && !stays(prior_legend_[m], legend_[k])).first;
    }
    changed[p] = last->second ? 1 : 0;
  }
  return changed;
}

void Comparison::count_tile(const Window& window, const Ground& ground, OutcomeTable& table) const {
  constexpr int kMostOutcomes = 2'000'000;
  const Patch mapped = read_map(window);
  if (mapped.valid_pixels() == 0) return;
  const bool has_truth = truth_->may_cover(window);
  const std::vector<int> truths =
      has_truth ? truth_->read(window, mapped.valid) : std::vector(window.area(), kUnlabelled);
  const Patch seconds = second_ && has_truth ? second_->read(window) : Patch(window, 1);
  const Patch confidences = confidence_ && has_truth ? confidence_->read(window) : Patch(window, 1);
  const std::vector<int> changed = changes(mapped);
  const std::vector<Standing> standings = units_->standings(window, truths);
  const std::vector<double> areas = ground.areas(window);
  // A few outcomes hold most pixels, so the table is seldom searched.
  std::vector recent(4096, table.end());
  for (int p = 0; p < mapped.pixels(); ++p) {
    if (mapped.valid[p] == 0) continue;
    Outcome own{
        .truth = truths[p], .mapped = code_at(mapped, p, *map_), .changed = changed[p], .standing = standings[p]};
    std::int64_t confidence = 0;
    if (own.truth != kUnlabelled) {
      if (seconds.valid[p] != 0) own.second = code_at(seconds, p, *second_);
      confidence = std::lrint(1e6 * std::clamp(confidences.values[p], 0.0F, 1.0F));
      own.bin = std::min(static_cast<int>(confidence * Outcome::kBins / 1'000'000), Outcome::kBins - 1);
    }
    const Outcome::Key key = own.key();
    auto& last =
        recent[(1031U * own.truth + 167U * own.mapped + 21U * own.second + 2U * own.bin + own.changed) % 4096];
    if (last == table.end() || last->first != key) last = table.try_emplace(key, own).first;
    ++last->second.pixels;
    last->second.confidence += confidence;
    last->second.area += square_centimetres(areas[p]);
  }
  if (count(table) > kMostOutcomes)
    throw bad_input("{} and {}: have too many values to be classes", map_->path(), truth_->path());
}

std::vector<Outcome> Comparison::count_outcomes(const Communicator& comm) const {
  const std::vector<Window> mine = tiles_->windows();
  Pool<OutcomeTable> tables([] { return OutcomeTable(); });
  const Ground ground(map_->grid());
  Progress::enter("comparison");
  const Pass pass("comparison", count(mine));
  comm.agree([&] {
    parallel_for(count(mine), [&](int t) {
      count_tile(mine[t], ground, *tables.borrow());
      pass.advance();
    });
  });

  std::vector<Outcome> own;
  for (const auto& table : tables.items()) std::ranges::copy(list_outcomes(*table), std::back_inserter(own));
  return comm.merge_all(own, [](const std::vector<Outcome>& outcomes) {
    OutcomeTable merged;
    for (const Outcome& outcome : outcomes) add_outcome(merged, outcome);
    return list_outcomes(merged);
  });
}

SampleDesign Comparison::design(const std::vector<Outcome>& outcomes) const {
  std::vector<SampleCell> cells;
  for (const Outcome& outcome : outcomes) cells.push_back(outcome.cell());
  return {std::move(cells), units_->kind()};
}

std::string Comparison::describe(int mapped) const {
  const int k = index_of_code(legend_, mapped);
  return (k < 0 ? LandClass{.code = mapped} : legend_[k]).describe();
}

void Comparison::require_truth(Context& context, const std::vector<Outcome>& outcomes) const {
  for (const std::string& warning : warnings_) context.log.warn(warning);
  for (const LandClass& entry : voids_)
    context.log.note(fmt::format("{}: its {} is taken as not mapped", map_->path(), entry.describe()));
  truth_->report(context.comm, context.log);
  if (std::ranges::all_of(outcomes, [](const Outcome& outcome) { return outcome.truth == kUnlabelled; }))
    throw Error(Status::bad_input, truth_->explain_absence(map_->path()));
}

}  // namespace potters
