#include "geo/band_matching.hpp"

#include <algorithm>
#include <numeric>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "core/unicode.hpp"

namespace potters {
namespace {

/// Repeated names, as in a stack of dates, are matched in the order they come.
std::vector<int> places_by_name(const std::vector<std::string>& names, const WantedBands& wanted) {
  std::vector<std::string> free;
  for (const std::string& name : wanted.names) free.push_back(fold(name));
  std::vector<int> places;
  for (const std::string& name : names) {
    const auto found = name.empty() ? free.end() : std::ranges::find(free, fold(name));
    places.push_back(found == free.end() ? -1 : static_cast<int>(found - free.begin()));
    if (found != free.end()) found->clear();
  }
  return places;
}

}  // namespace

int count_named(const std::vector<std::string>& names, const WantedBands& wanted) {
  return count(names) - static_cast<int>(std::ranges::count(places_by_name(names, wanted), -1));
}

std::vector<int> match_bands(const std::vector<std::string>& names, const std::string& image_name,
                             const WantedBands& wanted, std::vector<std::string>& warnings) {
  std::vector<int> places = places_by_name(names, wanted);
  std::vector<int> unused;
  std::vector<int> lacking;
  bool misplaced = false;
  for (int b = 0; b < count(names); ++b) {
    if (places[b] < 0) unused.push_back(b);
    misplaced |= places[b] >= 0 && places[b] != b;
  }
  for (int b = 0; b < count(wanted.names); ++b) {
    if (std::ranges::count(places, b) == 0) lacking.push_back(b);
  }

  if (names.size() == wanted.names.size() && !(misplaced && unused.empty())) {
    if (misplaced) {
      warnings.push_back(fmt::format(
          "{}: its bands ({}) are taken in order, though some of their names have other places in {} ({})",
          image_name, fmt::join(names, ", "), wanted.owner, fmt::join(wanted.names, ", ")));
    }
    std::iota(places.begin(), places.end(), 0);
    return places;
  }
  if (unused.size() == names.size()) {
    throw bad_input("{}: has {} band{}, but {} has {}, and no names say which are the same", image_name,
                    names.size(), names.size() == 1 ? "" : "s", wanted.owner, wanted.names.size());
  }
  std::string message =
      fmt::format("{}: its bands are matched to those of {} by name, not by order", image_name, wanted.owner);
  if (!lacking.empty()) message += "; it lacks " + describe_bands(wanted.names, lacking);
  if (!unused.empty()) message += fmt::format("; its {} cannot be used", describe_bands(names, unused));
  warnings.push_back(message);
  return places;
}

std::string describe_band(const std::vector<std::string>& names, int band) {
  return names[band].empty() ? fmt::format("band {}", band + 1)
                             : fmt::format("band {} ({})", band + 1, names[band]);
}

std::string describe_bands(const std::vector<std::string>& names, const std::vector<int>& bands) {
  constexpr int kMostNamed = 6;
  std::vector<std::string> parts;
  for (int i = 0; i < std::min(count(bands), kMostNamed); ++i) parts.push_back(describe_band(names, bands[i]));
  return fmt::format("{}{}", fmt::join(parts, ", "),
                     count(bands) > kMostNamed ? fmt::format(" and {} more", count(bands) - kMostNamed) : "");
}

}  // namespace potters
