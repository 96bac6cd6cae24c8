#include "method/zones/zone_search.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/keyed_sums.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "method/records/tuning.hpp"
#include "method/zones/drift.hpp"
#include "method/zones/views.hpp"
#include "method/zones/zone_merging.hpp"

namespace potters {
namespace {

/// The zones of all districts, while they are settled. Every rank knows each zone's alignment and size, but only
/// its keeper has the sums from which the alignment is fitted; see KeyedSums.
class ZoneSearch {
 public:
  ZoneSearch(const Communicator& comm, const Survey& image, const RobustModel& robust, const Alignment& whole)
      : comm_(comm),
        districts_(comm, image, robust.radiometry),
        radiometry_(robust.radiometry),
        margin_(alignment_margin(robust)),
        scenes_(scene_alignments(robust, image.bands())),
        labels_(districts_.size(), std::vector<int>(std::size_t{District::kCells} * District::kCells)),
        alignments_{whole} {
    std::vector<Proposals> found(districts_.size());
    districts_.for_each([&](int d) {
      found[d] = {districts_.places[d], districts_.sample(d)->find_alignments(whole, scenes_, margin_)};
    });
    std::erase_if(found, [](const Proposals& own) { return own.alignments.empty(); });
    found = gather_all_records(comm, found);
    std::ranges::sort(found, {}, &Proposals::place);
    for (const auto& [place, alignments] : found) {
      for (int l = 0; l < count(alignments) && count(alignments_) < Zoning::kMostZones; ++l) {
        present_[place].insert(count(alignments_));
        alignments_.push_back({true, 0, alignments[l].gain, alignments[l].offset});
      }
    }
  }

  [[nodiscard]] bool has_several() const { return alignments_.size() > 1; }

  /// Gives every cell one of the zones near it, and sums up what each zone then holds.
  void assign() {
    KeyedSums sums(kTallies + 2 * scenes_.size() + districts_.fitter.sums_size());
    std::vector<Presence> seen;
    std::mutex mutex;
    districts_.for_each([&](int d) {
      for (const auto& [zone, values] : assign_district(d)) {
        sums.add(zone, values);
        const std::lock_guard lock(mutex);
        seen.push_back({districts_.places[d], zone});
      }
    });
    totals_ = std::move(sums).collect(comm_);
    present_.clear();
    for (const auto& [place, zone] : comm_.gather_all(seen)) present_[place].insert(static_cast<int>(zone));
    std::vector<Outline> mine;
    for (const auto& [zone, total] : totals_) mine.push_back(outline(zone, total));
    outlines_.assign(alignments_.size(), {});
    for (const Outline& own : comm_.gather_all(mine)) outlines_[own.zone] = own;
  }

  /// Joins each zone to a larger one whose alignment serves it nearly as well, and fits the alignments again. If it
  /// `judges`, it also drops those that may be mere land.
  void merge(bool judges) {
    const std::vector<int> order = by_size();
    std::vector<MergeCase> cases;
    for (const auto& [zone, total] : totals_) {
      if (zone == 0) continue;
      const bool stands = total[kClearSamples] >= total[kSamples] / 2 &&
                          total[kSamples] >= 2 * tuning::kLeastZoneSamples && (!judges || is_credible(zone, total));
      cases.push_back({zone, stands, larger_and_alike(zone, total, order)});
    }
    const std::vector<int> heirs = settle_merges(comm_, cases, count(alignments_));

    std::vector<Alignment> alignments{alignments_.front()};
    std::vector<int> numbers(alignments_.size());
    for (const int z : order) {
      if (z == 0 || heirs[z] != z) continue;
      numbers[z] = count(alignments);
      alignments.push_back(alignments_[z]);
    }
    for (const int z : order) numbers[z] = heirs[z] == kDropped ? 0 : numbers[heirs[z]];
    KeyedSums merged(districts_.fitter.sums_size());
    for (const auto& [zone, total] : totals_) {
      if (heirs[zone] != kDropped) merged.add(numbers[zone], sums_of(total).values);
    }
    std::map<int, Alignment> fitted;
    for (const auto& [zone, sums] : std::move(merged).collect(comm_))
      fitted[zone] = districts_.fitter.maximise(sums_of(sums), alignments[zone]);
    share_alignments(comm_, fitted, alignments);
    alignments_ = std::move(alignments);
    renumber(numbers);
  }

  /// The zones as they were last assigned. Those that gain too little on one labelled scene's alignment are joined.
  [[nodiscard]] Zoning finish(const Alignment& whole) {
    Zoning zoning;
    std::vector<int> numbers(alignments_.size());
    std::map<int, int> number_of_scene;
    for (const int z : has_several() ? by_size() : std::vector<int>()) {
      const Outline& own = outlines_[z];
      if (own.samples == 0) break;
      const int next = count(zoning.zones);
      numbers[z] = own.scene < 0 ? next : number_of_scene.try_emplace(own.scene, next).first->second;
      if (numbers[z] == next) zoning.zones.push_back(alignments_[z]);
    }
    if (zoning.zones.size() <= 1) zoning.zones = {whole};
    renumber(numbers);
    return follow_drift(districts_, std::move(zoning), labels_, margin_);
  }

 private:
  /// A zone's totals: its samples, those where it clearly leads the earlier zones, and its
  /// roughness; for each labelled scene, the gain on its alignment; for each, the samples where that gain is clear;
  /// and the AlignmentSums.
  enum Tally { kSamples, kClearSamples, kRoughness, kTallies };
  /// What every rank knows of them.
  struct Outline {
    int zone = 0;
    int scene = -1;  ///< The labelled scene whose alignment serves about as well, if any.
    double samples = 0;
    double roughness = 0;  ///< The mean.
  };
  struct Proposals {
    TileId place = 0;
    std::vector<Alignment> alignments;

    template <typename Visit>
    void members(Visit& visit) {
      visit(place, alignments);
    }
  };
  struct Presence {
    TileId place;
    std::int64_t zone;
  };

  [[nodiscard]] AlignmentSums sums_of(const std::vector<double>& total) const {
    return districts_.fitter.unpack(std::span(total).last(districts_.fitter.sums_size()));
  }

  [[nodiscard]] Outline outline(int zone, const std::vector<double>& total) const {
    const auto gains = std::span(total).subspan(kTallies, scenes_.size());
    const auto scene = static_cast<int>(std::ranges::min_element(gains) - gains.begin());
    const bool own = total[kTallies + scenes_.size() + scene] >= tuning::kClearShare * total[kSamples];
    return {zone, own ? -1 : scene, total[kSamples], total[kRoughness] / total[kSamples]};
  }

  /// The first zone and those before this one in `order`, if their alignments serve it nearly as well; the best
  /// first.
  [[nodiscard]] std::vector<int> larger_and_alike(int zone, const std::vector<double>& total,
                                                  const std::vector<int>& order) const {
    const AlignmentFitter::Likelihood likelihood = districts_.fitter.likelihood(sums_of(total));
    const double own = likelihood.at(alignments_[zone]);
    std::set<int> rivals(order.begin(), std::ranges::find(order, zone));
    rivals.insert(0);
    std::multimap<double, int> by_loss;
    for (const int rival : rivals) {
      const double loss = (own - likelihood.at(alignments_[rival])) / likelihood.pixels;
      if (loss < margin_) by_loss.emplace(loss, rival);
    }
    std::vector<int> alike;
    for (const auto& [loss, rival] : by_loss) alike.push_back(rival);
    return alike;
  }

  void renumber(const std::vector<int>& numbers) {
    for (std::vector<int>& labels : labels_) {
      for (int& label : labels) label = numbers[label];
    }
    for (auto& [place, zones] : present_) {
      std::set<int> renamed;
      for (const int z : zones) renamed.insert(numbers[z]);
      zones = std::move(renamed);
    }
  }

  /// Whether a zone's land is varied enough, or its alignment is much like a labelled scene's.
  [[nodiscard]] bool is_credible(int zone, const std::vector<double>& total) const {
    const auto scene_is_as_good = [&](double clear) { return clear < total[kSamples] / 2; };
    // Water, however it is stretched, stays far smoother than land.
    const bool rough = outlines_[0].samples == 0 ||
                       outlines_[zone].roughness > outlines_[0].roughness + std::log(tuning::kLeastRoughness);
    return std::ranges::any_of(std::span(total).subspan(kTallies + scenes_.size(), scenes_.size()),
                               scene_is_as_good) ||
           (rough && districts_.fitter.is_varied(sums_of(total)));
  }

  [[nodiscard]] std::vector<int> by_size() const {
    std::vector<int> order(alignments_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater{}, [&](int z) { return outlines_[z].samples; });
    return order;
  }

  [[nodiscard]] std::vector<int> candidates(TileId place) const {
    std::set<int> zones{0};
    for (const TileId near : districts_.grid.tiles().tiles_in(districts_.grid.tiles().window(place).grown(1))) {
      if (const auto found = present_.find(near); found != present_.end())
        zones.insert(found->second.begin(), found->second.end());
    }
    return {zones.begin(), zones.end()};
  }

  /// Returns the district's part of each of its zones' totals.
  std::map<int, std::vector<double>> assign_district(int d) {
    const std::shared_ptr<const District> held = districts_.sample(d);
    const District& district = *held;
    const std::vector<int> zones = candidates(districts_.places[d]);
    std::vector<CellValues> scores;
    for (const int z : zones) scores.push_back(district.score(alignments_[z]));
    std::vector<CellValues> scene_scores;
    for (const Alignment& alignment : scenes_) scene_scores.push_back(district.score(alignment));
    std::vector<int>& labels = labels_[d] = district.assign(scores, margin_);

    std::map<int, std::vector<double>> parts;
    CellValues of_earlier = CellValues::Constant(count(labels), std::numeric_limits<double>::lowest());
    for (int i = 0; i < count(zones); of_earlier = of_earlier.max(scores[i++])) {
      CellValues own = district.samples();
      for (int c = 0; c < count(labels); ++c) own[c] *= labels[c] == i ? 1 : 0;
      if (own.sum() == 0) continue;
      const auto clear = [&](const CellValues& rival) {
        return (scores[i] > rival + margin_).select(own, 0).sum();
      };
      std::vector<double>& part = parts[zones[i]] = {
          own.sum(), clear(of_earlier), (district.roughness(alignments_[zones[i]], radiometry_) * own).sum()};
      for (const CellValues& scene : scene_scores) part.push_back(((scores[i] - scene) * own).sum());
      for (const CellValues& scene : scene_scores) part.push_back(clear(scene));
      std::ranges::copy(districts_.fitter.expect(district.samples_of(labels, i), alignments_[zones[i]]).values,
                        std::back_inserter(part));
    }
    for (int& label : labels) label = zones[label];
    return parts;
  }

  Communicator comm_;
  HeldDistricts districts_;
  const Radiometry& radiometry_;
  double margin_;
  std::vector<Alignment> scenes_;
  CellNumbers labels_;        ///< Each cell's zone.
  KeyedSums::Totals totals_;  ///< Of the zones that this rank keeps.

  // The same on every rank.
  std::vector<Alignment> alignments_;  ///< The first is a candidate everywhere.
  std::vector<Outline> outlines_;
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
  return search.finish(whole);
}

}  // namespace potters
