#pragma once

#include <optional>
#include <vector>

#include "base/files/sorted_rows.hpp"
#include "geo/vectors/rasteriser.hpp"
#include "products/maps/run_probabilities.hpp"

namespace potters {

/// What a map says of one parcel.
struct ParcelClass {
  int mapped = 0;           ///< The place in the legend of the class with the largest mean probability,
  double probability = 0;   ///< that mean,
  double purity = 0;        ///< and the share of the pixels that are mapped so.
  std::int64_t pixels = 0;  ///< If it has none, the rest mean nothing.
};

/// The classes of any number of parcels. A parcel has the valid pixels whose centres it covers, or if it covers
/// none, the pixel under a point inside each of its parts.
///
/// Each rank sums its own tiles into a scratch file, by parcel. The root then asks for the parcels a few at a time.
class ParcelClasses {
 public:
  /// Collective.
  ParcelClasses(const Context& context, const RunFolder& run, const RunProbabilities& probabilities,
                const VectorLayer& parcels);

  /// Whether any has a valid pixel.
  [[nodiscard]] bool touch_the_map() const { return touch_the_map_; }

  /// On the root, those of its `serials`, which go on rising from one call to the next. Collective.
  [[nodiscard]] std::vector<ParcelClass> take(const Communicator& comm, const std::vector<std::int64_t>& serials);

 private:
  int classes_;
  SortedRows sums_;
  bool touch_the_map_ = false;
};

}  // namespace potters
