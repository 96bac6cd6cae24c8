#include "method/zones/zone_search.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <set>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"
#include "method/sampling/districts.hpp"
#include "method/zones/district.hpp"
#include "method/zones/views.hpp"

namespace potters {
namespace {

/// The zones of all districts, while they are settled.
class ZoneSearch {
 public:
  ZoneSearch(const Communicator& comm, const Survey& image, const RobustModel& robust, const Alignment& whole)
      : comm_(comm),
        image_(image),
        grid_(image.extent()),
        places_(grid_.held(image.partition(), comm.rank())),
        radiometry_(robust.radiometry),
        fitter_(robust.radiometry, image.bands()),
        margin_(alignment_margin(robust)),
        scenes_(scene_lines(robust, image.bands())),
        kept_(std::min<std::size_t>(
            places_.size(), kKeptBytes / (sizeof(float) * image.bands() * District::kEdge * District::kEdge))),
        labels_(places_.size(), std::vector<int>(std::size_t{District::kCells} * District::kCells)),
        lines_{whole} {
    std::vector<std::vector<double>> found(places_.size());
    comm.agree([&] {
      parallel_for(count(places_), [&](int d) {
        for (const Alignment& line : district(d)->find_lines(whole, scenes_, margin_)) {
          found[d].push_back(static_cast<double>(places_[d]));
          found[d].insert(found[d].end(), line.gain.begin(), line.gain.end());
          found[d].insert(found[d].end(), line.offset.begin(), line.offset.end());
        }
      });
    });
    for (const std::vector<double>& record : gather_records(comm, found, 1 + 2 * image.bands())) {
      if (count(lines_) == Zoning::kMostZones) break;
      const auto values = std::span(record).subspan(1);
      present_[static_cast<TileId>(record[0])].insert(count(lines_));
      lines_.push_back({true, 0, to_vector(values.first(image.bands())), to_vector(values.last(image.bands()))});
    }
  }

  [[nodiscard]] bool has_several() const { return lines_.size() > 1; }

  /// Gives every cell one of the zones near it, and sums up what each zone then holds.
  void assign() {
    const std::size_t size = fitter_.sums_size() + kTallies + 2 * scenes_.size();
    ExactSums sums(lines_.size() * size);
    std::vector<Presence> seen;
    std::mutex mutex;
    comm_.agree([&] {
      parallel_for(count(places_), [&](int d) {
        const auto parts = assign_district(d);
        const std::lock_guard lock(mutex);
        for (const auto& [zone, values] : parts) {
          sums.add(zone * size, values);
          seen.push_back({places_[d], zone});
        }
      });
    });
    comm_.sum(sums);
    present_.clear();
    for (const auto& [place, zone] : comm_.gather_all(seen)) present_[place].insert(static_cast<int>(zone));
    const std::vector<double> values = sums.values();
    totals_.clear();
    for (auto first = values.begin(); first != values.end(); first += static_cast<std::ptrdiff_t>(size))
      totals_.emplace_back(first, first + static_cast<std::ptrdiff_t>(size));
  }

  /// Joins each zone to a larger one whose line serves it nearly as well, and fits the lines again. If it `judges`,
  /// it also drops those that may be mere land.
  void merge(bool judges) {
    std::vector<int> kept{0};
    std::vector<int> heirs(lines_.size());
    std::vector<std::vector<double>> merged = totals_;
    for (const int z : by_size()) {
      if (z == 0 || totals_[z][kSamples] == 0) continue;
      const LineFitter::Likelihood likelihood = fitter_.likelihood(sums_of(totals_[z]));
      const auto loss = [&](int other) {
        return (likelihood.at(lines_[z]) - likelihood.at(lines_[other])) / likelihood.pixels;
      };
      const int nearest = std::ranges::min(kept, {}, loss);
      if (loss(nearest) < margin_) {
        std::ranges::transform(merged[nearest], totals_[z], merged[nearest].begin(), std::plus{});
        heirs[z] = static_cast<int>(std::ranges::find(kept, nearest) - kept.begin());
      } else if (totals_[z][kClearSamples] >= totals_[z][kSamples] / 2 &&
                 totals_[z][kSamples] >= 2 * tuning::kLeastZoneSamples && (!judges || is_credible(z))) {
        heirs[z] = count(kept);
        kept.push_back(z);
      }
    }
    std::vector<Alignment> lines;
    for (const int z : kept) lines.push_back(fitter_.maximise(sums_of(merged[z]), lines_[z]));
    lines_ = std::move(lines);
    for (std::vector<int>& labels : labels_) {
      for (int& label : labels) label = heirs[label];
    }
    for (auto& [place, zones] : present_) {
      std::set<int> renamed;
      for (const int z : zones) renamed.insert(heirs[z]);
      zones = std::move(renamed);
    }
  }

  /// The zones as they were last assigned. Those that gain too little on one labelled scene's line are joined.
  [[nodiscard]] Zoning finish(const Alignment& whole) const {
    Zoning zoning;
    std::vector<int> numbers(lines_.size());
    std::map<int, int> number_of_scene;
    for (const int z : by_size()) {
      const std::vector<double>& total = totals_[z];
      if (total[kSamples] == 0) break;
      const auto gains = std::span(total).subspan(kTallies, scenes_.size());
      const auto scene = static_cast<int>(std::ranges::min_element(gains) - gains.begin());
      const bool own = total[kTallies + scenes_.size() + scene] >= tuning::kClearShare * total[kSamples];
      numbers[z] =
          own ? count(zoning.zones) : number_of_scene.try_emplace(scene, count(zoning.zones)).first->second;
      if (numbers[z] == count(zoning.zones)) zoning.zones.push_back(lines_[z]);
    }
    if (zoning.zones.size() == 1) zoning.zones = {whole};
    return graded(std::move(zoning), numbers);
  }

  /// With every cell's code. `numbers` has the zone that each line has become.
  [[nodiscard]] Zoning graded(Zoning zoning, const std::vector<int>& numbers) const {
    zoning.cell_size = District::kCellEdge * grid_.stride();
    std::vector<std::vector<int>> codes = labels_;
    for (std::vector<int>& labels : codes) {
      for (int& label : labels) label = numbers[label];
    }
    // A drift widens a zone's values, and so bends the line that was fitted without it.
    for (int round = 0; grade(zoning, codes, round == tuning::kZoneRounds); ++round) {
      for (std::vector<int>& cells : codes) {
        for (int& code : cells) code /= Zoning::kCodesOfZone;
      }
    }
    std::vector<Run> runs;
    for (int d = 0; d < count(places_); ++d) {
      for (const int code : codes[d]) {
        if (runs.empty() || runs.back().place != places_[d] || runs.back().code != code)
          runs.push_back({places_[d], code, 0});
        ++runs.back().cells;
      }
    }
    for (const Run& run : comm_.gather_all(runs)) {
      const bool whole = run.cells == District::kCells * District::kCells;
      if (whole && run.code == 0) continue;
      const Window window = grid_.tiles().window(run.place);
      auto& cells = zoning.districts[{window.y / grid_.tiles().tile_size(), window.x / grid_.tiles().tile_size()}];
      cells.insert(cells.end(), whole ? 1 : run.cells, run.code);
    }
    return zoning;
  }

 private:
  /// A zone's totals: its samples, those where it clearly leads the earlier zones, its lead on the first, and its
  /// roughness; for each labelled scene, the gain on its line; for each, the samples where that gain is clear; and
  /// the LineSums.
  enum Tally { kSamples, kClearSamples, kLead, kRoughness, kTallies };
  struct Presence {
    TileId place;
    std::int64_t zone;
  };
  struct Run {
    TileId place;
    int code;
    int cells;
  };

  /// A rank keeps this much of its districts' samples, and reads the rest again.
  static constexpr std::size_t kKeptBytes = 32 << 20;

  /// One thread at a time may ask for each.
  [[nodiscard]] std::shared_ptr<const District> district(int d) const {
    if (d < count(kept_) && kept_[d]) return kept_[d];
    auto sample = std::make_shared<const District>(fitter_, grid_.thinned(image_, places_[d]));
    if (d < count(kept_)) kept_[d] = sample;
    return sample;
  }

  [[nodiscard]] LineSums sums_of(const std::vector<double>& total) const {
    return fitter_.unpack(std::span(total).last(fitter_.sums_size()));
  }

  /// Turns the cells' zones into codes. Unless this is the `last` time, fits the zones that drift again, and
  /// returns whether there were any.
  bool grade(Zoning& zoning, std::vector<std::vector<int>>& codes, bool last) const {
    comm_.agree([&] {
      parallel_for(count(places_), [&](int d) { codes[d] = district(d)->grade(zoning, codes[d], margin_); });
    });
    std::vector<std::int64_t> drifting(zoning.zones.size());
    for (const std::vector<int>& cells : codes) {
      for (const int code : cells) drifting[code / Zoning::kCodesOfZone] += code % Zoning::kCodesOfZone;
    }
    comm_.sum(drifting);
    if (last || std::ranges::max(drifting) == 0) return false;

    std::vector<int> graded_codes;
    for (int code = 0; code < count(zoning.zones) * Zoning::kCodesOfZone; ++code) {
      if (drifting[code / Zoning::kCodesOfZone] > 0) graded_codes.push_back(code);
    }
    // Each strength has its own mix of land, or else a town at one end would pass for haze.
    std::vector<LineSums> sums(graded_codes.size());
    for (int iteration = 0; iteration < 2 * tuning::kIterations; ++iteration) {
      sums = sum_by_code(zoning, codes, graded_codes, sums);
      for (int first = 0; first < count(sums); first += Zoning::kCodesOfZone)
        refit_drift(zoning, graded_codes[first], std::span(sums).subspan(first, Zoning::kCodesOfZone));
    }
    return true;
  }

  [[nodiscard]] std::vector<LineSums> sum_by_code(const Zoning& zoning, const std::vector<std::vector<int>>& codes,
                                                  const std::vector<int>& wanted,
                                                  const std::vector<LineSums>& before) const {
    const std::size_t size = fitter_.sums_size();
    ExactSums sums(wanted.size() * size);
    std::mutex mutex;
    comm_.agree([&] {
      parallel_for(count(places_), [&](int d) {
        std::shared_ptr<const District> sample;
        for (const int code : std::set(codes[d].begin(), codes[d].end())) {
          const auto i = std::ranges::find(wanted, code) - wanted.begin();
          if (i == count(wanted)) continue;
          if (!sample) sample = district(d);
          const LineSums own =
              fitter_.expect(sample->samples_of(codes[d], code), zoning.line_of(code), before[i].masses());
          const std::lock_guard lock(mutex);
          sums.add(i * size, own.values);
        }
      });
    });
    comm_.sum(sums);
    const std::vector<double> values = sums.values();
    std::vector<LineSums> each;
    for (std::size_t first = 0; first < values.size(); first += size)
      each.push_back(fitter_.unpack(std::span(values).subspan(first, size)));
    return each;
  }

  /// Regresses the line that each strength would choose by itself on the strength.
  void refit_drift(Zoning& zoning, int first_code, std::span<const LineSums> by_strength) const {
    Alignment& line = zoning.zones[first_code / Zoning::kCodesOfZone];
    Vector gains = 0 * line.gain;
    Vector offsets = gains;
    double squares = 0;
    for (int s = 0; s < Zoning::kCodesOfZone; ++s) {
      const Alignment own = fitter_.maximise(by_strength[s], zoning.line_of(first_code + s));
      const double weight = by_strength[s].pixels() * Zoning::kStrengths[s];
      gains += weight * (own.gain.array() - 1).matrix();
      offsets += weight * own.offset;
      squares += weight * Zoning::kStrengths[s];
    }
    if (squares == 0 || (gains / squares).minCoeff() <= -1) return;
    line.gain = (gains / squares).array() + 1;
    line.offset = offsets / squares;
  }

  /// Whether a zone's land is varied enough, or its line is much like a labelled scene's.
  [[nodiscard]] bool is_credible(int z) const {
    const std::vector<double>& total = totals_[z];
    const auto scene_is_as_good = [&](double clear) { return clear < total[kSamples] / 2; };
    // Water, however it is stretched, stays far smoother than land.
    const bool rough = totals_[0][kSamples] == 0 ||
                       total[kRoughness] / total[kSamples] >
                           totals_[0][kRoughness] / totals_[0][kSamples] + std::log(tuning::kLeastRoughness);
    return std::ranges::any_of(std::span(total).subspan(kTallies + scenes_.size(), scenes_.size()),
                               scene_is_as_good) ||
           (rough && fitter_.spare_variety(sums_of(total), lines_[z], lines_[0],
                                           total[kLead] / total[kSamples] / margin_) >= 0);
  }

  [[nodiscard]] std::vector<int> by_size() const {
    std::vector<int> order(lines_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater{}, [&](int z) { return totals_[z][kSamples]; });
    return order;
  }

  [[nodiscard]] std::vector<int> candidates(TileId place) const {
    std::set<int> zones{0};
    for (const TileId near : grid_.tiles().tiles_in(grid_.tiles().window(place).grown(1))) {
      if (const auto found = present_.find(near); found != present_.end())
        zones.insert(found->second.begin(), found->second.end());
    }
    return {zones.begin(), zones.end()};
  }

  /// Returns the district's part of each of its zones' totals.
  std::map<int, std::vector<double>> assign_district(int d) {
    const std::shared_ptr<const District> held = this->district(d);
    const District& district = *held;
    const std::vector<int> zones = candidates(places_[d]);
    std::vector<CellValues> scores;
    for (const int z : zones) scores.push_back(district.score(lines_[z]));
    std::vector<CellValues> scene_scores;
    for (const Alignment& line : scenes_) scene_scores.push_back(district.score(line));
    std::vector<int>& labels = labels_[d] = district.assign(scores, tuning::kCellSay * margin_);

    std::map<int, std::vector<double>> parts;
    CellValues of_earlier = CellValues::Constant(count(labels), std::numeric_limits<double>::lowest());
    for (int i = 0; i < count(zones); of_earlier = of_earlier.max(scores[i++])) {
      CellValues own = district.samples();
      for (int c = 0; c < count(labels); ++c) own[c] *= labels[c] == i ? 1 : 0;
      if (own.sum() == 0) continue;
      const auto clear = [&](const CellValues& rival) {
        return (scores[i] > rival + margin_).select(own, 0).sum();
      };
      std::vector<double>& part =
          parts[zones[i]] = {own.sum(), clear(of_earlier), ((scores[i] - scores[0]) * own).sum(),
                             (district.roughness(lines_[zones[i]], radiometry_) * own).sum()};
      for (const CellValues& scene : scene_scores) part.push_back(((scores[i] - scene) * own).sum());
      for (const CellValues& scene : scene_scores) part.push_back(clear(scene));
      std::ranges::copy(fitter_.expect(district.samples_of(labels, i), lines_[zones[i]]).values,
                        std::back_inserter(part));
    }
    for (int& label : labels) label = zones[label];
    return parts;
  }

  Communicator comm_;
  const Survey& image_;
  DistrictGrid grid_;
  std::vector<TileId> places_;  ///< Of this rank's districts.
  const Radiometry& radiometry_;
  LineFitter fitter_;
  double margin_;
  std::vector<Alignment> scenes_;
  mutable std::vector<std::shared_ptr<const District>> kept_;  ///< The first of them.
  std::vector<std::vector<int>> labels_;                       ///< Their cells' zones.

  // The same on every rank.
  std::vector<Alignment> lines_;  ///< The first is a candidate everywhere.
  std::vector<std::vector<double>> totals_;
  std::map<TileId, std::set<int>> present_;
};

}  // namespace

Zoning find_zones(const Communicator& comm, const Survey& image, const RobustModel& robust, const Alignment& usual,
                  const Alignment& whole) {
  ZoneSearch search(comm, image, robust, usual);
  for (int round = 0; round < tuning::kZoneRounds && search.has_several(); ++round) {
    search.assign();
    search.merge(round == 1);
  }
  if (search.has_several()) search.assign();
  return search.has_several() ? search.finish(whole) : search.graded({{whole}}, {0});
}

}  // namespace potters
