#include "method/zones/zone_search.hpp"

#include <algorithm>
#include <optional>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/keyed_sums.hpp"
#include "method/records/tuning.hpp"
#include "method/zones/drift.hpp"
#include "method/zones/views.hpp"
#include "method/zones/zone_merging.hpp"

namespace potters {
namespace {

/// The districts around those that a rank holds, and those themselves.
std::set<Key> districts_around(const HeldDistricts& districts) {
  const TileGrid& grid = districts.grid.tiles();
  std::set<Key> around;
  for (const TileId place : districts.places)
    std::ranges::copy(grid.tiles_in(grid.window(place).grown(1)), std::inserter(around, around.end()));
  return around;
}

/// The zones of all districts, while they are settled. A zone's alignment and the sums that it is fitted from lie
/// with its keeper, and a rank fetches the alignments of the zones near its districts; see directory.hpp. Zone 0 is
/// a candidate everywhere.
class ZoneSearch {
 public:
  ZoneSearch(const Communicator& comm, const Survey& image, const RobustModel& robust, const Alignment& usual)
      : comm_(comm),
        districts_(comm, image, robust.radiometry),
        around_(comm, districts_around(districts_)),
        radiometry_(robust.radiometry),
        margin_(alignment_margin(robust)),
        scenes_(scene_alignments(robust, image.bands())),
        candidates_(districts_.size(), {0}),
        present_(districts_.size()),
        labels_(districts_.size(), std::vector<int>(std::size_t{District::kCells} * District::kCells)) {
    std::vector<std::vector<Alignment>> found(districts_.size());
    districts_.for_each([&](int d) { found[d] = districts_.sample(d)->find_alignments(usual, scenes_, margin_); });
    // More than a district can propose, and a prime, so that the keys fall evenly on any number of ranks.
    constexpr Key kKeysOfDistrict = 65'537;
    std::map<Key, std::vector<Alignment>> proposals;
    for (int d = 0; d < districts_.size(); ++d) {
      for (Key zone = 1 + districts_.places[d] * kKeysOfDistrict; const Alignment& own : found[d]) {
        present_[d].push_back(zone);
        proposals[zone++] = {{true, 0, own.gain, own.offset}};
      }
    }
    has_several_ = comm.total(count(proposals)) > 0;
    if (keeper_of(0, comm) == comm.rank()) kept_[0] = usual;
    if (!has_several_) return;
    for (const auto& [zone, alignment] : send_to_keepers(comm, std::move(proposals)))
      kept_[zone] = alignment.front();
  }

  [[nodiscard]] bool has_several() const { return has_several_; }

  /// Gives every cell one of the zones near it, and sums up what each zone then holds.
  void assign() {
    candidates_ = find_candidates();
    std::set<Key> all{0};
    for (const std::vector<Key>& zones : candidates_) all.insert(zones.begin(), zones.end());
    near_ = subscription_.emplace(comm_, std::move(all)).fetch(kept_);
    KeyedSums sums(kTallies + 2 * scenes_.size() + districts_.fitter.sums_size());
    districts_.for_each([&](int d) { assign_district(d, sums); });
    totals_ = std::move(sums).collect(comm_);
  }

  /// Joins each zone to a larger one whose alignment serves it nearly as well, and fits the alignments again. If it
  /// `judges`, it also drops those that may be mere land.
  void merge(bool judges) {
    const Outline first = broadcast_record(comm_, totals_.contains(0) ? outline(0) : Outline());
    std::vector<MergeCase> cases;
    for (const auto& [zone, total] : totals_) {
      if (zone == 0) continue;
      const bool stands = total[kClearSamples] >= total[kSamples] / 2 &&
                          total[kSamples] >= 2 * tuning::kLeastZoneSamples && (!judges || is_credible(zone, first));
      const AlignmentFitter::Likelihood likelihood = districts_.fitter.likelihood(sums_of(total));
      const auto loss = [likelihood, own = likelihood.at(kept_.at(zone))](const Alignment& other) {
        return (own - likelihood.at(other)) / likelihood.pixels;
      };
      cases.push_back({zone, total[kSamples], stands, kept_.at(zone), loss});
    }
    Merges merges = settle_merges(comm_, cases, near_.at(0), margin_);
    has_several_ = merges.zones > 1;
    merges.heirs[0] = 0;

    KeyedSums merged(districts_.fitter.sums_size());
    for (const auto& [zone, total] : totals_) {
      if (merges.heirs.contains(zone)) merged.add(merges.heirs[zone], sums_of(total).values);
    }
    kept_ = std::move(merges.kept);
    for (const auto& [zone, sums] : std::move(merged).collect(comm_))
      kept_[zone] = districts_.fitter.maximise(sums_of(sums), kept_.at(zone));
    renumber(present_, subscription_->fetch(merges.heirs));
  }

  /// The zones as they were last assigned, in the order of their size. Those that gain too little on one labelled
  /// scene's alignment are joined.
  [[nodiscard]] Zoning finish(const Alignment& whole) {
    std::vector<Outline> outlines;
    for (const auto& [zone, total] : has_several_ ? totals_ : KeyedSums::Totals())
      outlines.push_back(outline(zone));
    outlines = gather_records_on_root(comm_, std::move(outlines));
    std::ranges::sort(outlines, {}, [](const Outline& own) { return std::pair(-own.samples, own.zone); });
    std::map<Key, int> numbers;
    std::map<int, int> number_of_scene;
    std::map<Key, std::vector<Alignment>> alignments;
    for (const Outline& own : outlines) {
      const int next = count(alignments);
      numbers[own.zone] = own.scene < 0 ? next : number_of_scene.try_emplace(own.scene, next).first->second;
      if (numbers[own.zone] == next) alignments[next] = {own.alignment};
    }
    if (comm_.is_root() && alignments.size() <= 1) alignments[0] = {whole};

    std::set<Key> held;
    for (const std::vector<Key>& zones : candidates_) held.insert(zones.begin(), zones.end());
    renumber(candidates_, Subscription(comm_, std::move(held), Subscription::Keepers::root).fetch(numbers));
    for (int d = 0; d < districts_.size(); ++d) {
      for (int& label : labels_[d]) label = static_cast<int>(candidates_[d][label]);
    }
    kept_.clear();
    for (const auto& [zone, alignment] : send_to_keepers(comm_, std::move(alignments)))
      kept_[zone] = alignment.front();
    return follow_drift(districts_, std::move(kept_), std::move(labels_), margin_);
  }

 private:
  /// A zone's totals: its samples, those where it clearly leads the earlier zones, and its
  /// roughness; for each labelled scene, the gain on its alignment; for each, the samples where that gain is clear;
  /// and the AlignmentSums.
  enum Tally { kSamples, kClearSamples, kRoughness, kTallies };
  /// What its keeper tells of them.
  struct Outline {
    Key zone = 0;
    int scene = -1;  ///< The labelled scene whose alignment serves about as well, if any.
    double samples = 0;
    double roughness = 0;  ///< The mean.
    Alignment alignment;

    template <typename Visit>
    void members(Visit& visit) {
      visit(zone, scene, samples, roughness, alignment);
    }
  };

  [[nodiscard]] AlignmentSums sums_of(const std::vector<double>& total) const {
    return districts_.fitter.unpack(std::span(total).last(districts_.fitter.sums_size()));
  }

  [[nodiscard]] Outline outline(Key zone) const {
    const std::vector<double>& total = totals_.at(zone);
    const auto gains = std::span(total).subspan(kTallies, scenes_.size());
    const auto scene = static_cast<int>(std::ranges::min_element(gains) - gains.begin());
    const bool own = total[kTallies + scenes_.size() + scene] >= tuning::kClearShare * total[kSamples];
    return {zone, own ? -1 : scene, total[kSamples], total[kRoughness] / total[kSamples], kept_.at(zone)};
  }

  /// A zone that has no number becomes zone 0.
  static void renumber(std::vector<std::vector<Key>>& of_districts, std::map<Key, int> numbers) {
    for (std::vector<Key>& zones : of_districts) {
      for (Key& zone : zones) zone = numbers[zone];
    }
  }

  /// Whether a zone's land is varied enough, or its alignment is much like a labelled scene's.
  [[nodiscard]] bool is_credible(Key zone, const Outline& first) const {
    const std::vector<double>& total = totals_.at(zone);
    const auto scene_is_as_good = [&](double clear) { return clear < total[kSamples] / 2; };
    // Water, however it is stretched, stays far smoother than land.
    const bool rough =
        first.samples == 0 || outline(zone).roughness > first.roughness + std::log(tuning::kLeastRoughness);
    return std::ranges::any_of(std::span(total).subspan(kTallies + scenes_.size(), scenes_.size()),
                               scene_is_as_good) ||
           (rough && districts_.fitter.is_varied(sums_of(total)));
  }

  /// For each of this rank's districts, zone 0 and those present in and around it, in ascending order. Collective.
  [[nodiscard]] std::vector<std::vector<Key>> find_candidates() const {
    std::map<Key, std::vector<Key>> present;
    for (int d = 0; d < districts_.size(); ++d) present[districts_.places[d]] = present_[d];
    present = around_.fetch(send_to_keepers(comm_, std::move(present)));
    const TileGrid& grid = districts_.grid.tiles();
    std::vector<std::vector<Key>> candidates;
    for (const TileId place : districts_.places) {
      std::set<Key> zones{0};
      for (const TileId near : grid.tiles_in(grid.window(place).grown(1)))
        zones.insert(present[near].begin(), present[near].end());
      candidates.emplace_back(zones.begin(), zones.end());
    }
    return candidates;
  }

  /// Adds the district's part to each of its zones' totals.
  void assign_district(int d, KeyedSums& sums) {
    const std::vector<Key>& zones = candidates_[d];
    const std::shared_ptr<const District> held = districts_.sample(d);
    const District& district = *held;
    std::vector<CellValues> scores;
    for (const Key zone : zones) scores.push_back(district.score(near_.at(zone)));
    std::vector<CellValues> scene_scores;
    for (const Alignment& alignment : scenes_) scene_scores.push_back(district.score(alignment));
    std::vector<int>& labels = labels_[d] = district.assign(scores, margin_);

    present_[d].clear();
    CellValues of_earlier = CellValues::Constant(count(labels), std::numeric_limits<double>::lowest());
    for (int i = 0; i < count(zones); of_earlier = of_earlier.max(scores[i++])) {
      CellValues own = district.samples();
      for (int c = 0; c < count(labels); ++c) own[c] *= labels[c] == i ? 1 : 0;
      if (own.sum() == 0) continue;
      const auto clear = [&](const CellValues& rival) {
        return (scores[i] > rival + margin_).select(own, 0).sum();
      };
      const Alignment& alignment = near_.at(zones[i]);
      std::vector part{own.sum(), clear(of_earlier), (district.roughness(alignment, radiometry_) * own).sum()};
      for (const CellValues& scene : scene_scores) part.push_back(((scores[i] - scene) * own).sum());
      for (const CellValues& scene : scene_scores) part.push_back(clear(scene));
      std::ranges::copy(districts_.fitter.expect(district.samples_of(labels, i), alignment).values,
                        std::back_inserter(part));
      sums.add(zones[i], part);
      present_[d].push_back(zones[i]);
    }
  }

  Communicator comm_;
  HeldDistricts districts_;
  Subscription around_;
  const Radiometry& radiometry_;
  double margin_;
  std::vector<Alignment> scenes_;
  bool has_several_ = false;

  // Of each of this rank's districts.
  std::vector<std::vector<Key>> candidates_;
  std::vector<std::vector<Key>> present_;  ///< Those of the candidates that have any of its samples.
  CellNumbers labels_;                     ///< Each cell's place among the candidates.

  std::optional<Subscription> subscription_;  ///< To all those candidates,
  ZoneAlignments near_;                       ///< whose alignments these are.
  ZoneAlignments kept_;                       ///< Of the zones that this rank keeps, as are the totals.
  KeyedSums::Totals totals_;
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
