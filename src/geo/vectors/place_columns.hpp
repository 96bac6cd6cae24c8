#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace potters {

// Which columns of a table say where its rows are, and how people write degrees.

/// For WKT or GeoJSON, the two are the same.
struct PlaceColumns {
  int x = -1;
  int y = -1;
  bool degrees = false;
  int rival = -1;  ///< Another column that could as well be `x`.
};

/// By their whole titles, or else as two titles that differ only in a word for the axis, such as "_gps_longitude"
/// and "_gps_latitude".
std::optional<PlaceColumns> find_place_columns(const std::vector<std::string>& titles);

/// Degrees as a plain number, or with minutes, seconds and one of the `sides`, which are "NS" or "EW".
std::optional<double> parse_degrees(const std::string& cell, std::string_view sides);

}  // namespace potters
