#include "geo/vectors/place_columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"

namespace potters {

namespace {

struct AxisWords {
  std::string_view x;
  std::string_view y;
  bool degrees;
};

constexpr std::array<AxisWords, 8> kAxisWords{{{"longitude", "latitude", true},
                                               {"long", "lat", true},
                                               {"lon", "lat", true},
                                               {"lng", "lat", true},
                                               {"easting", "northing", false},
                                               {"xcoord", "ycoord", false},
                                               {"x_coord", "y_coord", false},
                                               {"_x", "_y", false}}};

std::optional<PlaceColumns> find_paired_titles(const std::vector<std::string>& titles) {
  std::map<std::string, int> places;
  for (int c = 0; c < count(titles); ++c) places.emplace(titles[c], c);
  for (const auto& [x, y, degrees] : kAxisWords) {
    std::optional<PlaceColumns> found;
    for (int c = 0; c < count(titles); ++c) {
      const std::size_t at = titles[c].rfind(x);
      const auto twin =
          at == std::string::npos ? places.end() : places.find(std::string(titles[c]).replace(at, x.size(), y));
      if (twin == places.end()) continue;
      if (found) found->rival = c;
      if (!found) found = {c, twin->second, degrees};
    }
    if (found) return found;
  }
  return std::nullopt;
}

}  // namespace

std::optional<PlaceColumns> find_place_columns(const std::vector<std::string>& titles) {
  std::vector<std::string> folded;
  for (const std::string& title : titles) folded.push_back(fold(title));
  const auto column = [&](const std::vector<std::string>& spellings) {
    const auto found = std::ranges::find_first_of(folded, spellings);
    return found == folded.end() ? -1 : static_cast<int>(found - folded.begin());
  };
  const int shapes = column({"geometry", "geom", "the_geom", "wkt_geom"});
  for (const PlaceColumns& columns :
       {PlaceColumns{column({"lon", "long", "lng", "longitude"}), column({"lat", "latitude"}), true},
        PlaceColumns{column({"x", "easting"}), column({"y", "northing"})},
        PlaceColumns{column({"wkt"}), column({"wkt"})}, PlaceColumns{column({".geo"}), column({".geo"}), true},
        find_paired_titles(folded).value_or(PlaceColumns{shapes, shapes})}) {
    if (columns.x >= 0 && columns.y >= 0) return columns;
  }
  return std::nullopt;
}

std::optional<double> parse_degrees(const std::string& cell, std::string_view sides) {
  std::string text(trim(cell));
  std::ranges::replace(text, ',', '.');
  for (const std::string_view mark : {"°", "º", "˚", "′", "″", "’", "”", "'", "\"", ":"}) {
    for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos;)
      text.replace(at, mark.size(), 1, ' ');
  }
  text = fold(text);
  if (text.empty()) return std::nullopt;
  const auto side_of = [&](char c) {
    return sides.find(static_cast<char>(std::toupper(static_cast<unsigned char>(c))));
  };
  const std::size_t first = side_of(text.front());
  const std::size_t side = first != std::string::npos ? first : side_of(text.back());
  if (side != std::string::npos) text.erase(first != std::string::npos ? 0 : text.size() - 1, 1);

  std::vector<std::string> parts = split(text, ' ');
  std::erase(parts, "");
  if (parts.empty() || parts.size() > 3) return std::nullopt;
  double degrees = 0;
  bool is_negative = side == 1;
  for (int i = 0; i < count(parts); ++i) {
    const std::optional<double> part = parse_number(parts[i]);
    if (!part || (i + 1 < count(parts) && *part != std::floor(*part))) return std::nullopt;
    if (std::signbit(*part) ? i > 0 || side != std::string::npos : i > 0 && *part >= 60) return std::nullopt;
    is_negative = is_negative || std::signbit(*part);
    degrees += std::abs(*part) / std::pow(60, i);
  }
  return is_negative ? -degrees : degrees;
}

}  // namespace potters
