#pragma once

#include <array>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "method/records/alignment.hpp"

namespace potters {

/// Whether a zone is shifted or only has other land cannot be known, so it is seen both ways: through its fitted
/// alignment, and through that of a labelled scene. This is the less likely of the two.
struct SecondView {
  Alignment alignment;
  double weight = 0;  ///< At most a half.
  bool is_fitted = false;

  template <typename Visit>
  void members(Visit& visit) {
    visit(alignment, weight, is_fitted);
  }
};

enum class View { first, second };

/// The parts of a target that differ in radiometry, to the nearest cell.
///
/// Haze thickens by degrees, so a cell has a zone's shift at one of several strengths. Its code is its zone times
/// their number, plus the strength's place among them.
///
/// Only the root, which writes it, holds a whole zoning. Another rank holds the part near its tiles, in which the
/// zones are numbered anew in the same order; see method/zones/zoning_parts.hpp.
struct Zoning {
  /// Zones are sought in square districts of this many cells a side.
  static constexpr int kDistrictCells = 32;
  static constexpr int kMostZones = 65'000;
  static constexpr std::array kStrengths{1.0, 0.75, 1.25, 0.5, 1.5, 0.25, 1.75, 0.0, 2.0, 2.25, 2.5};
  static constexpr int kCodesOfZone = kStrengths.size();
  using DistrictPlace = std::pair<int, int>;  ///< Row and column.
  /// What a part knows of the whole.
  struct Whole {
    int zones = 0;
    double second_weight = 0;
    std::vector<int> numbers;  ///< Of the part's zones.
  };

  /// A fitted alignment at the strength of a code.
  static Alignment at_strength(Alignment fitted, int code);

  /// The zones of the whole, and the number there of one of these.
  [[nodiscard]] int all_zones() const { return whole ? whole->zones : static_cast<int>(zones.size()); }
  [[nodiscard]] int number_of(int zone) const { return whole ? whole->numbers[zone] : zone; }
  /// Of the cell in that column and row.
  [[nodiscard]] int code_at(int column, int row) const;
  [[nodiscard]] int code_of_pixel(int x, int y) const { return code_at(x / cell_size, y / cell_size); }
  /// Only a fitted alignment has strengths.
  [[nodiscard]] Alignment alignment_of(int code, View view = View::first) const;

  /// Raises the log odds of a zone's fitted alignment, and makes the likelier view the first. For a whole.
  void favour_fitted(int zone, double log_odds);
  /// Leaves every second view too little weight to be worth its time.
  void neglect_second_views();
  /// The greatest weight of a second view; 0 if none is worth its time.
  [[nodiscard]] double second_weight() const;

  std::vector<Alignment> zones;  ///< The largest first.
  int cell_size = 1;             ///< In pixels.
  /// Each district's codes, row by row, or its only code. A district that is not here has the code 0.
  std::map<DistrictPlace, std::vector<int>> districts;
  std::vector<SecondView> second_views;  ///< One a zone, or none.
  std::optional<Whole> whole;            ///< Nothing if this is the whole.
};

}  // namespace potters
