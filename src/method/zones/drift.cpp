#include "method/zones/drift.hpp"

#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/keyed_sums.hpp"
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

  /// EM for the alignments of the zones of which any cell has a strength other than 1. Each strength in each
  /// district has its own mix of land, or else a town at one end would pass for haze. Returns whether there are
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

    std::vector<std::map<int, Vector>> mixes(codes_.size());
    for (int d = 0; d < districts_.size(); ++d) {
      for (const int code : codes_[d]) {
        if (drifting.contains(zone_of(code))) mixes[d].try_emplace(code);
      }
    }
    for (int iteration = 0; iteration < 2 * tuning::kIterations; ++iteration) iterate(mixes);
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
  void iterate(std::vector<std::map<int, Vector>>& mixes) {
    const AlignmentFitter& fitter = districts_.fitter;
    KeyedSums sums(fitter.sums_size(), Zoning::kCodesOfZone);
    districts_.for_each([&](int d) {
      const auto sample = mixes[d].empty() ? nullptr : districts_.sample(d);
      for (auto& [code, mix] : mixes[d]) {
        const AlignmentSums own = fitter.expect(sample->samples_of(codes_[d], code),
                                                Zoning::at_strength(near_.at(zone_of(code)), code), mix);
        mix = own.masses();
        sums.add(code, own.values);
      }
    });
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
    near_ = subscription_.fetch(kept_);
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
