#include "method/zones/district.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <set>

#include "base/core/numbers.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

constexpr Window kAllCells{0, 0, District::kCells, District::kCells};

/// Each cell's sum with its eight neighbours.
CellValues with_neighbours(const CellValues& values) {
  CellValues sums = CellValues::Zero(values.size());
  for_each_pixel(kAllCells, [&](int x, int y) {
    for_each_pixel(kAllCells.intersection(Window{x, y, 1, 1}.grown(1)),
                   [&](int i, int j) { sums[kAllCells.index(x, y)] += values[kAllCells.index(i, j)]; });
  });
  return sums;
}

CellValues best_but(const std::vector<CellValues>& scores, int left_out) {
  CellValues best = CellValues::Constant(kAllCells.area(), std::numeric_limits<double>::lowest());
  for (int z = 0; z < count(scores); ++z) {
    if (z != left_out) best = best.max(scores[z]);
  }
  return best;
}

/// Each cell's place among Zoning::kStrengths on the plane with the best total, by a pattern search. `scores` has a
/// column for each strength.
std::vector<int> best_plane(const Eigen::ArrayXXd& scores) {
  std::array<int, Zoning::kCodesOfZone> ascending{};
  std::iota(ascending.begin(), ascending.end(), 0);
  std::ranges::sort(ascending, {}, [](int s) { return Zoning::kStrengths[s]; });
  const auto weights = scores.col(0) != 0;
  std::array<double, 2> centre{};
  for_each_pixel(kAllCells, [&](int x, int y) {
    if (weights[kAllCells.index(x, y)]) centre = {centre[0] + x, centre[1] + y};
  });
  for (double& sum : centre) sum /= static_cast<double>(std::max<Eigen::Index>(weights.count(), 1));

  // In steps between strengths: the height at the centre, and the rises over a quarter of the district.
  using Plane = std::array<double, 3>;
  std::vector<int> strengths(kAllCells.area());
  const auto lay = [&](const Plane& plane) {
    double total = 0;
    for_each_pixel(kAllCells, [&](int x, int y) {
      const double height =
          plane[0] + (plane[1] * (x - centre[0]) + plane[2] * (y - centre[1])) * 4 / District::kCells;
      const std::int64_t c = kAllCells.index(x, y);
      strengths[c] = ascending[static_cast<int>(std::clamp(height + 0.5, 0.0, Zoning::kCodesOfZone - 1.0))];
      total += scores(c, strengths[c]);
    });
    return total;
  };
  Plane best{static_cast<double>(std::ranges::find(ascending, 0) - ascending.begin()), 0, 0};
  double best_total = lay(best);
  for (const double step : {2.0, 2.0, 1.0, 1.0, 0.5, 0.5, 0.25}) {
    for (int move = 0; move < 6; ++move) {
      Plane tried = best;
      tried[(move / 2 + 1) % 3] += move % 2 == 0 ? step : -step;
      if (const double total = lay(tried); total > best_total) std::tie(best, best_total) = std::pair(tried, total);
    }
  }
  lay(best);
  return strengths;
}

int cell_of(int sample) {
  return sample / District::kEdge / District::kCellEdge * District::kCells +
         sample % District::kEdge / District::kCellEdge;
}

}  // namespace

District::District(const AlignmentFitter& fitter, Patch sample)
    : fitter_(fitter), sample_(std::move(sample)), samples_(CellValues::Zero(kAllCells.area())) {
  fitter.drop_rare_gaps(sample_);
  for (int p = 0; p < sample_.pixels(); ++p) samples_[cell_of(p)] += sample_.valid[p];
}

CellValues District::score(const Alignment& alignment) const {
  const std::vector<float> density = fitter_.log_density(sample_, alignment);
  CellValues sums = CellValues::Zero(samples_.size());
  for (int p = 0; p < count(density); ++p) sums[cell_of(p)] += density[p];
  return sums / samples_.max(1);
}

CellValues District::roughness(const Alignment& alignment, const Radiometry& radiometry) const {
  constexpr double kLeastVariance = 1e-4;
  CellValues variances = CellValues::Zero(samples_.size());
  for (int i = 0; i < count(radiometry.bands); ++i) {
    const std::span<const float> plane = sample_.band(radiometry.bands[i]);
    const double scale = alignment.gain[radiometry.bands[i]] / radiometry.spread[i];
    for (int p = 1; p < sample_.pixels(); ++p) {
      const double step = scale * (plane[p] - plane[p - 1]);
      if (p % kCellEdge != 0 && sample_.valid[p] + sample_.valid[p - 1] == 2 && !std::isnan(step))
        variances[cell_of(p)] += step * step;
    }
  }
  return (variances / samples_.max(1) + kLeastVariance).log() / 2;
}

std::vector<int> District::assign(const std::vector<CellValues>& scores, double cap) const {
  std::vector<int> labels(samples_.size());
  if (scores.size() == 1) return labels;
  const CellValues best = best_but(scores, -1);
  CellValues leading = CellValues::Constant(samples_.size(), std::numeric_limits<double>::lowest());
  for (int z = 0; z < count(scores); ++z) {
    const CellValues loss = (scores[z] - best).max(-cap) * samples_;
    // The district's total decides only where there are no samples near.
    const CellValues support = with_neighbours(with_neighbours(loss)) + 1e-6 * loss.mean();
    for (int c = 0; c < count(labels); ++c) labels[c] = support[c] > leading[c] ? z : labels[c];
    leading = leading.max(support);
  }
  return labels;
}

std::vector<int> District::places_of(const std::vector<int>& labels, int label) const {
  std::vector<int> chosen;
  for (int p = 0; p < sample_.pixels(); ++p) {
    if (sample_.valid[p] != 0 && labels[cell_of(p)] == label) chosen.push_back(p);
  }
  return chosen;
}

Patch District::samples_of(const std::vector<int>& labels, int label) const {
  return sample_.gather(places_of(labels, label));
}

CellValues District::score_some(const Patch& row, const std::vector<int>& places,
                                const Alignment& alignment) const {
  CellValues sums = CellValues::Zero(samples_.size());
  if (places.empty()) return sums;
  const std::vector<float> density = fitter_.log_density(row, alignment);
  for (int i = 0; i < count(places); ++i) sums[cell_of(places[i])] += density[i];
  return sums / samples_.max(1);
}

std::vector<int> District::grade(const ZoneAlignments& alignments, std::vector<int> zones, double margin) const {
  const std::set present(zones.begin(), zones.end());
  std::vector<std::vector<int>> codes;
  std::vector<CellValues> scores;
  bool drifts = false;
  for (const int zone : present) {
    const int first = zone * Zoning::kCodesOfZone;
    codes.emplace_back(zones.size(), first);
    const Alignment& alignment = alignments.at(zone);
    scores.push_back(score(alignment));
    CellValues own = samples_;
    for (int c = 0; c < count(zones); ++c) own[c] *= zones[c] == zone ? 1 : 0;
    if (!alignment.applied || own.sum() < tuning::kLeastZoneSamples) continue;

    const std::vector<int> places = places_of(zones, zone);
    const Patch row = sample_.gather(places);
    Eigen::ArrayXXd by_strength(own.size(), Zoning::kCodesOfZone);
    for (int s = 0; s < Zoning::kCodesOfZone; ++s)
      by_strength.col(s) = s == 0 ? scores.back() : score_some(row, places, Zoning::at_strength(alignment, s));
    const std::vector<int> strengths = best_plane(by_strength.colwise() * own);
    CellValues graded(own.size());
    for (int c = 0; c < count(zones); ++c) graded[c] = by_strength(c, strengths[c]);
    if (((graded - scores.back()) * own).sum() < tuning::kDriftGain * margin * own.sum()) continue;
    drifts = true;
    // The plane goes on over the other zones' cells.
    std::vector<std::vector<int>> beyond(Zoning::kCodesOfZone);
    for (int p = 0; p < sample_.pixels(); ++p) {
      if (sample_.valid[p] != 0 && zones[cell_of(p)] != zone) beyond[strengths[cell_of(p)]].push_back(p);
    }
    for (int s = 1; s < Zoning::kCodesOfZone; ++s)
      graded += score_some(sample_.gather(beyond[s]), beyond[s], Zoning::at_strength(alignment, s));
    scores.back() = graded;
    for (int c = 0; c < count(zones); ++c) codes.back()[c] += strengths[c];
  }
  // A plane may serve its neighbours' land better than they do.
  const std::vector<int> labels = assign(scores, margin);
  for (int c = 0; c < count(zones); ++c) zones[c] = drifts ? codes[labels[c]][c] : zones[c] * Zoning::kCodesOfZone;
  return zones;
}

void District::propose(const Window& cells, double margin, std::vector<Alignment>& alignments,
                       std::vector<CellValues>& scores) const {
  const Patch pixels = sample_.cropped(
      {cells.x * kCellEdge, cells.y * kCellEdge, cells.width * kCellEdge, cells.height * kCellEdge});
  const int size = pixels.valid_pixels();
  if (size < tuning::kLeastZoneSamples) return;
  double present = std::numeric_limits<double>::lowest();
  int nearest = 0;
  for (int z = 0; z < count(scores); ++z) {
    double sum = 0;
    for_each_pixel(
        cells, [&](int x, int y) { sum += scores[z][kAllCells.index(x, y)] * samples_[kAllCells.index(x, y)]; });
    if (sum > present) std::tie(present, nearest) = std::pair(sum, z);
  }
  const auto gain = [&](const Alignment& alignment) {
    const std::vector<float> density = fitter_.log_density(pixels, alignment);
    return (std::accumulate(density.begin(), density.end(), 0.0) - present) / size;
  };

  const AlignmentFitter::Matches matches = fitter_.match(pixels, alignments[nearest]);
  const std::array starts{alignments[nearest], matches.of_medians, matches.of_quartiles};
  const std::array gains{0.0, gain(starts[1]), gain(starts[2])};
  Alignment alignment = fitter_.refine(pixels, starts[std::ranges::max_element(gains) - gains.begin()], 2);
  if (gain(alignment) < margin / 2) return;  // Most windows end here.
  alignment = fitter_.refine(pixels, alignment, tuning::kIterations);
  if (gain(alignment) < margin) return;
  scores.push_back(score(alignment));
  alignments.push_back(std::move(alignment));
}

std::vector<Alignment> District::find_alignments(const Alignment& incumbent, const std::vector<Alignment>& scenes,
                                                 double margin) const {
  constexpr int kSpan = 8;
  std::vector<Alignment> alignments{incumbent};
  std::ranges::copy_if(scenes, std::back_inserter(alignments),
                       [&](const Alignment& alignment) { return alignment.offset != incumbent.offset; });
  int trusted = count(alignments);
  std::vector<CellValues> scores;
  for (const Alignment& alignment : alignments) scores.push_back(score(alignment));
  // Windows that straddle the first ones are tried only if those show more than one zone.
  for (const bool straddling : {false, true}) {
    if (straddling && count(alignments) == trusted) break;
    for_each_pixel({0, 0, 2 * kCells / kSpan - 1, 2 * kCells / kSpan - 1}, [&](int i, int j) {
      if ((i % 2 + j % 2 > 0) == straddling)
        propose({i * kSpan / 2, j * kSpan / 2, kSpan, kSpan}, margin, alignments, scores);
    });
  }

  // The weakest alignment that fails leaves, and those that take over its land are fitted again.
  for (int calm_rounds = 0; calm_rounds < 2 && alignments.size() > 1;) {
    const std::vector<int> labels = assign(scores, margin);
    int weakest = 0;
    double least_worth = std::numeric_limits<double>::max();
    std::vector<AlignmentSums> sums;
    for (int z = 0; z < count(alignments); ++z) {
      sums.push_back(z == 0 ? AlignmentSums() : fitter_.expect(samples_of(labels, z), alignments[z]));
      if (z < trusted) continue;
      alignments[z] = fitter_.maximise(sums[z], alignments[z]);
      scores[z] = score(alignments[z]);
    }
    for (int z = 1; z < count(alignments); ++z) {
      const CellValues lead = scores[z] - best_but(scores, z);
      double worth = 0;
      double clear = 0;
      for (int c = 0; c < count(labels); ++c) {
        worth += labels[c] == z ? lead[c] * samples_[c] : 0;
        clear += labels[c] == z && lead[c] > margin ? samples_[c] : 0;
      }
      const double size = sums[z].pixels();
      const bool stands = size >= tuning::kLeastZoneSamples && clear >= tuning::kClearShare * size &&
                          (z < trusted || fitter_.is_varied(sums[z]));
      if (!stands && worth < least_worth) std::tie(least_worth, weakest) = std::pair(worth, z);
    }
    calm_rounds = weakest == 0 ? calm_rounds + 1 : 0;
    if (weakest == 0) continue;
    trusted -= weakest < trusted ? 1 : 0;
    alignments.erase(alignments.begin() + weakest);
    scores.erase(scores.begin() + weakest);
  }
  alignments.erase(alignments.begin());
  return alignments;
}

}  // namespace potters
