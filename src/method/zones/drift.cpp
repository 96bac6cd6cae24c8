#include "method/zones/drift.hpp"

#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/keyed_sums.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"
#include "method/zones/zoning_parts.hpp"

namespace potters {
namespace {

int zone_of(int code) { return code / Zoning::kCodesOfZone; }

/// Regresses the alignment that each strength would choose by itself on the strength.
class DriftRegression {
 public:
  explicit DriftRegression(Alignment alignment)
      : line_(std::move(alignment)), gains_(0 * line_.gain), offsets_(gains_) {}

  void add(double strength, double pixels, const Alignment& own) {
    gains_ += pixels * strength * (own.gain.array() - 1).matrix();
    offsets_ += pixels * strength * own.offset;
    squares_ += pixels * strength * strength;
  }
  /// The alignment at a strength of 1.
  [[nodiscard]] Alignment alignment() const {
    if (squares_ == 0 || (gains_ / squares_).minCoeff() <= -1) return line_;
    return {line_.applied, line_.evidence, (gains_ / squares_).array() + 1, offsets_ / squares_};
  }

 private:
  Alignment line_;
  Vector gains_;
  Vector offsets_;
  double squares_ = 0;
};

struct NumberedAlignment {
  Key zone = 0;
  Alignment alignment;

  template <typename Visit>
  void members(Visit& visit) {
    visit(zone, alignment);
  }
};

struct CodedDistrict {
  Window window;
  std::vector<CellRun> runs;

  template <typename Visit>
  void members(Visit& visit) {
    visit(window, runs);
  }
};

/// The samples of one district that have one code. Each has its own mix of land, or else a town at one end of a
/// zone would pass for haze.
struct Stratum {
  int code = 0;
  Patch pixels;  ///< Empty while they lie in a scratch file.
  Vector mix;

  template <typename Visit>
  void members(Visit& visit) {
    visit(code, pixels, mix);
  }
};

std::set<Key> zones_among(const CellNumbers& zones) {
  std::set<Key> all;
  for (const std::vector<int>& cells : zones) all.insert(cells.begin(), cells.end());
  return all;
}

/// All its methods are collective.
class DriftSearch {
 public:
  DriftSearch(const HeldDistricts& districts, ZoneAlignments kept, CellNumbers zones)
      : districts_(districts),
        subscription_(districts.comm, zones_among(zones)),
        kept_(std::move(kept)),
        near_(subscription_.fetch(kept_)),
        zones_(std::move(zones)),
        codes_(zones_.size()) {}

  void grade(double margin) {
    districts_.for_each([&](int d) {
      codes_[d] = districts_.sample(d)->grade(near_, zones_[d], margin);
      std::ranges::transform(codes_[d], zones_[d].begin(), zone_of);
    });
  }

  /// EM for the alignments of the zones of which any cell has a strength other than 1. Returns whether there are
  /// any.
  bool refit() {
    KeyedSums graded(1);
    for (const std::vector<int>& cells : codes_) {
      for (const int code : std::set(cells.begin(), cells.end())) {
        if (code % Zoning::kCodesOfZone != 0) graded.add(zone_of(code), std::array{1.0});
      }
    }
    const KeyedSums::Totals kept_drifting = std::move(graded).collect(districts_.comm);
    if (districts_.comm.total(count(kept_drifting)) == 0) return false;
    const KeyedSums::Totals drifting = subscription_.fetch(kept_drifting);

    std::vector<std::vector<Stratum>> strata(codes_.size());
    for (int d = 0; d < districts_.size(); ++d) {
      for (const int code : std::set(codes_[d].begin(), codes_[d].end())) {
        if (drifting.contains(zone_of(code))) strata[d].push_back({code, {}, {}});
      }
    }
    if (districts_.comm.total(districts_.are_at_hand() ? 0 : 1) == 0) strata = share_strata(std::move(strata));
    std::set<Key> zones;
    for (const std::vector<Stratum>& group : strata) {
      for (const Stratum& own : group) zones.insert(zone_of(own.code));
    }
    const Subscription of_strata(districts_.comm, std::move(zones));
    for (int iteration = 0; iteration < 2 * tuning::kIterations; ++iteration)
      iterate(strata, of_strata.fetch(kept_));
    near_ = subscription_.fetch(kept_);
    return true;
  }

  [[nodiscard]] Zoning on_root() const {
    std::vector<NumberedAlignment> alignments;
    for (const auto& [zone, alignment] : kept_) alignments.push_back({zone, alignment});
    alignments = gather_records_on_root(districts_.comm, std::move(alignments));
    Zoning zoning{std::vector<Alignment>(alignments.size()), District::kCellEdge * districts_.grid.stride()};
    for (auto& [zone, alignment] : alignments) zoning.zones.at(zone) = std::move(alignment);

    const TileGrid& grid = districts_.grid.tiles();
    std::vector<CodedDistrict> coded;
    for (int d = 0; d < districts_.size(); ++d) {
      if (std::ranges::max(codes_[d]) > 0) coded.push_back({grid.window(districts_.places[d]), runs_of(codes_[d])});
    }
    for (const auto& [window, runs] : gather_records_on_root(districts_.comm, std::move(coded)))
      zoning.districts[{window.y / grid.tile_size(), window.x / grid.tile_size()}] = codes_of(runs);
    return zoning;
  }

 private:
  /// Takes the strata by their districts. Returns an even share of all, each by itself and with its pixels.
  [[nodiscard]] std::vector<std::vector<Stratum>> share_strata(std::vector<std::vector<Stratum>> strata) const {
    districts_.for_each([&](int d) {
      for (Stratum& own : strata[d]) own.pixels = districts_.sample(d)->samples_of(codes_[d], own.code);
    });
    std::vector<Stratum> all;
    for (std::vector<Stratum>& group : std::exchange(strata, {})) std::ranges::move(group, std::back_inserter(all));
    constexpr int kPixelsLikeAStratum = 1000;
    const auto cost = [](const Stratum& own) { return kPixelsLikeAStratum + own.pixels.pixels(); };
    for (Stratum& own : spread_evenly(districts_.comm, std::move(all), cost))
      strata.emplace_back().push_back(std::move(own));
    return strata;
  }

  /// Strata without their pixels are grouped by this rank's districts.
  void iterate(std::vector<std::vector<Stratum>>& strata, const ZoneAlignments& alignments) {
    const AlignmentFitter& fitter = districts_.fitter;
    KeyedSums sums(fitter.sums_size(), Zoning::kCodesOfZone);
    const auto expect = [&](int i) {
      std::shared_ptr<const District> sample;
      for (auto& [code, pixels, mix] : strata[i]) {
        if (pixels.bands == 0 && !sample) sample = districts_.sample(i);
        const Patch read = sample ? sample->samples_of(codes_[i], code) : Patch();
        const AlignmentSums own =
            fitter.expect(sample ? read : pixels, Zoning::at_strength(alignments.at(zone_of(code)), code), mix);
        mix = own.masses();
        sums.add(code, own.values);
      }
    };
    districts_.comm.agree([&] { parallel_for(count(strata), expect); });
    std::map<int, DriftRegression> regressions;
    for (const auto& [key, values] : std::move(sums).collect(districts_.comm)) {
      const auto code = static_cast<int>(key);
      const Alignment& line = kept_.at(zone_of(code));
      const AlignmentSums total = fitter.unpack(values);
      regressions.try_emplace(zone_of(code), line)
          .first->second.add(Zoning::kStrengths[code % Zoning::kCodesOfZone], total.pixels(),
                             fitter.maximise(total, Zoning::at_strength(line, code)));
    }
    for (const auto& [zone, regression] : regressions) kept_[zone] = regression.alignment();
  }

  const HeldDistricts& districts_;
  Subscription subscription_;  ///< To the zones in this rank's districts.
  ZoneAlignments kept_;
  ZoneAlignments near_;  ///< Of those zones.
  CellNumbers zones_;
  CellNumbers codes_;
};

}  // namespace

Zoning follow_drift(const HeldDistricts& districts, ZoneAlignments kept, CellNumbers zones, double margin) {
  DriftSearch search(districts, std::move(kept), std::move(zones));
  search.grade(margin);
  // A drift widens a zone's values, and so bends the alignment that was fitted without it.
  for (int round = 0; round < tuning::kZoneRounds && search.refit(); ++round) search.grade(margin);
  return search.on_root();
}

}  // namespace potters
