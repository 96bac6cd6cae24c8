#include "method/zones/drift.hpp"

#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/keyed_sums.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// Cells in a row that have one code.
struct CellRun {
  TileId place;
  int code;
  int cells;
};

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

/// The zones of which any cell has a strength other than 1. Collective.
std::vector<int> drifting_zones(const Communicator& comm, const CellNumbers& codes) {
  std::set<int> mine;
  for (const std::vector<int>& cells : codes) {
    for (const int code : cells) {
      if (code % Zoning::kCodesOfZone != 0) mine.insert(zone_of(code));
    }
  }
  std::vector<int> all = comm.gather_all(std::vector(mine.begin(), mine.end()));
  std::ranges::sort(all);
  return all;
}

/// EM for the alignments of the `drifting` zones. Each strength in each district has its own mix of land, or else a
/// town at one end would pass for haze.
void refit_alignments(const HeldDistricts& districts, const CellNumbers& codes, const std::vector<int>& drifting,
                      Zoning& zoning) {
  const AlignmentFitter& fitter = districts.fitter;
  std::vector<std::map<int, Vector>> mixes(codes.size());
  for (int d = 0; d < districts.size(); ++d) {
    for (const int code : codes[d]) {
      if (std::ranges::binary_search(drifting, zone_of(code))) mixes[d].try_emplace(code);
    }
  }
  for (int iteration = 0; iteration < 2 * tuning::kIterations; ++iteration) {
    KeyedSums sums(fitter.sums_size(), Zoning::kCodesOfZone);
    districts.for_each([&](int d) {
      const auto sample = mixes[d].empty() ? nullptr : districts.sample(d);
      for (auto& [code, mix] : mixes[d]) {
        const AlignmentSums own = fitter.expect(sample->samples_of(codes[d], code), zoning.alignment_of(code), mix);
        mix = own.masses();
        sums.add(code, own.values);
      }
    });
    std::map<int, DriftRegression> regressions;
    for (const auto& [code, values] : std::move(sums).collect(districts.comm)) {
      const AlignmentSums total = fitter.unpack(values);
      regressions.try_emplace(zone_of(code), zoning.zones[zone_of(code)])
          .first->second.add(Zoning::kStrengths[code % Zoning::kCodesOfZone], total.pixels(),
                             fitter.maximise(total, zoning.alignment_of(code)));
    }
    std::map<int, Alignment> fitted;
    for (const auto& [zone, regression] : regressions) fitted[zone] = regression.alignment();
    share_alignments(districts.comm, fitted, zoning.zones);
  }
}

/// Gives every rank's zoning the codes of all districts. Collective.
void share_codes(const HeldDistricts& districts, const CellNumbers& codes, Zoning& zoning) {
  std::vector<CellRun> runs;
  for (int d = 0; d < districts.size(); ++d) {
    for (const int code : codes[d]) {
      if (runs.empty() || runs.back().place != districts.places[d] || runs.back().code != code)
        runs.push_back({districts.places[d], code, 0});
      ++runs.back().cells;
    }
  }
  const TileGrid& grid = districts.grid.tiles();
  for (const CellRun& run : districts.comm.gather_all(runs)) {
    const bool whole = run.cells == District::kCells * District::kCells;
    if (whole && run.code == 0) continue;
    const Window window = grid.window(run.place);
    auto& cells = zoning.districts[{window.y / grid.tile_size(), window.x / grid.tile_size()}];
    cells.insert(cells.end(), whole ? 1 : run.cells, run.code);
  }
}

}  // namespace

Zoning follow_drift(const HeldDistricts& districts, Zoning zoning, CellNumbers zones, double margin) {
  zoning.cell_size = District::kCellEdge * districts.grid.stride();
  CellNumbers codes(zones.size());
  // A drift widens a zone's values, and so bends the alignment that was fitted without it.
  for (int round = 0;; ++round) {
    districts.for_each([&](int d) {
      codes[d] = districts.sample(d)->grade(zoning, zones[d], margin);
      std::ranges::transform(codes[d], zones[d].begin(), zone_of);
    });
    const std::vector<int> drifting = drifting_zones(districts.comm, codes);
    if (round == tuning::kZoneRounds || drifting.empty()) break;
    refit_alignments(districts, codes, drifting, zoning);
  }
  share_codes(districts, codes, zoning);
  return zoning;
}

}  // namespace potters
