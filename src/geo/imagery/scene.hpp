#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "geo/bands/band_table.hpp"

namespace potters {

/// What a band's counts mean: scale × count + offset.
struct Scaling {
  std::optional<double> scale;
  std::optional<double> offset;
};

/// One band's file, and what its product says of it.
struct Asset {
  std::string path;  ///< As GDAL opens it.
  Scaling declared;  ///< By an item, or by the product's metadata.
  Scaling presumed;  ///< By the specification of such products. It holds only for whole numbers with no tags.
  std::vector<double> not_data;
  std::string entry;  ///< Its key in an item.
};

/// One tile of one overpass.
struct Scene {
  /// The key of the asset that a user's name for a band means here; empty if there is none.
  [[nodiscard]] std::string find(const std::string& band) const;
  /// The key of its cloud mask; empty if it has none.
  [[nodiscard]] std::string mask() const;
  /// The keys of those of the bands that it has, and of its mask.
  [[nodiscard]] std::set<std::string> keys_for(const std::vector<std::string>& bands) const;
  /// Takes its counts as having no offset.
  void drop_offsets();

  std::string name;
  std::string date;         ///< YYYY-MM-DD; empty if unknown.
  std::string observation;  ///< The same for scenes that show the same overpass.
  std::string processed;    ///< Of those, the latest counts.
  std::optional<double> cloud_percent;
  std::optional<bool> offset_applied;  ///< What its catalogue says, if it does, which may be wrong.
  Sensor sensor = Sensor::unknown;
  bool harmonised = false;              ///< Whether it is a product of HLS.
  bool is_level_1 = false;              ///< Whether it is Landsat's, with the atmosphere still in it.
  std::string mask_coding;              ///< The name of its mask's, once that has been opened.
  std::map<std::string, Asset> assets;  ///< By `band_key`.
};

}  // namespace potters
