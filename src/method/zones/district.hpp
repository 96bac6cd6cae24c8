#pragma once

#include <map>
#include <vector>

#include "method/records/zoning.hpp"
#include "method/zones/alignment_fitter.hpp"

namespace potters {

/// One value for each cell of a district, row by row.
using CellValues = Eigen::ArrayXd;

/// By the numbers of some zones.
using ZoneAlignments = std::map<std::int64_t, Alignment>;

/// A square of an image, as a regular sample of its pixels, in which zones are sought.
class District {
 public:
  static constexpr int kCells = Zoning::kDistrictCells;
  static constexpr int kCellEdge = 4;  ///< In samples.
  static constexpr int kEdge = kCells * kCellEdge;

  /// `sample` is kEdge pixels a side.
  District(const AlignmentFitter& fitter, Patch sample);

  /// The valid samples of each cell.
  [[nodiscard]] const CellValues& samples() const { return samples_; }
  /// Each cell's mean log density under an alignment; 0 if it is empty.
  [[nodiscard]] CellValues score(const Alignment& alignment) const;
  /// The logarithm of the spread within each cell under an alignment, in the key bands' own spreads.
  [[nodiscard]] CellValues roughness(const Alignment& alignment, const Radiometry& radiometry) const;
  /// Gives each cell the alignment that scores best in and around it. A cell's say is limited to `cap` nats.
  [[nodiscard]] std::vector<int> assign(const std::vector<CellValues>& scores, double cap) const;
  /// The samples of the cells that have that label.
  [[nodiscard]] Patch samples_of(const std::vector<int>& labels, int label) const;

  /// The cells' codes, given their zones: a zone's strength follows a plane, if that gains enough.
  [[nodiscard]] std::vector<int> grade(const ZoneAlignments& alignments, std::vector<int> zones,
                                       double margin) const;

  /// The alignments of the zones that this district shows by itself, besides `incumbent`. Each gains `margin` nats
  /// a pixel on all the others over most of a large piece of land. Unless it is one of `scenes`, that land must be
  /// varied.
  [[nodiscard]] std::vector<Alignment> find_alignments(const Alignment& incumbent,
                                                       const std::vector<Alignment>& scenes, double margin) const;

 private:
  [[nodiscard]] std::vector<int> places_of(const std::vector<int>& labels, int label) const;
  /// `score` for the cells of some samples alone, of which `row` holds those at the `places`.
  [[nodiscard]] CellValues score_some(const Patch& row, const std::vector<int>& places,
                                      const Alignment& alignment) const;
  void propose(const Window& cells, double margin, std::vector<Alignment>& alignments,
               std::vector<CellValues>& scores) const;

  const AlignmentFitter& fitter_;
  Patch sample_;
  CellValues samples_;
};

}  // namespace potters
