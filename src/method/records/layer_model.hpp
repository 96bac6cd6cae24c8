#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "method/records/forest.hpp"

namespace potters {

/// What labels have taught of one layer that is not of spectra: the classes' shares where it has each value.
struct LayerModel {
  /// What the trees see of each band of a measure; see add_layer_inputs.
  static constexpr int kInputsOfBand = 6;
  static constexpr int kMostBands = 256 / kInputsOfBand;

  /// That of a code in `codes`, or -1.
  [[nodiscard]] int place_of(float code) const {
    const auto found = std::ranges::lower_bound(codes, static_cast<int>(code));
    return found != codes.end() && *found == static_cast<int>(code) ? static_cast<int>(found - codes.begin()) : -1;
  }

  std::string name;
  bool categorical = false;
  int bands = 1;      ///< Of its file.
  Vector shares;      ///< Of the classes, wherever it has data.
  double weight = 0;  ///< The power on the ratio of a pixel's shares to those.

  // Of a measure.
  Descriptor descriptor;  ///< Only its centres and scales.
  Forest forest;

  // Of codes, for which a tree would be no more than a table.
  std::vector<int> codes;  ///< Ascending.
  Matrix code_shares;      ///< Classes × codes.
};

}  // namespace potters
