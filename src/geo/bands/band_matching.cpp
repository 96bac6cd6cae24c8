#include "geo/bands/band_matching.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <numeric>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/bands/band_table.hpp"

namespace potters {
namespace {

/// Pairs an image's bands with the wanted ones, by ever weaker evidence.
class Pairing {
 public:
  Pairing(const std::vector<std::string>& names, const std::vector<std::string>& wanted)
      : places(names.size(), -1),
        own_(read_band_names(names)),
        wanted_(read_band_names(wanted)),
        taken_(wanted.size()) {
    std::vector<std::string> folded;
    for (const std::string& name : wanted) folded.push_back(fold(name));
    std::vector<std::string> own_folded;
    for (const std::string& name : names) own_folded.push_back(fold(name));
    pair([&](int b, int w) { return !folded[w].empty() && own_folded[b] == folded[w] && !differ(b, w); });

    const auto same = [&](int b, int w) { return !own_[b].band.empty() && own_[b].band == wanted_[w].band; };
    const auto near = [&](int b, int w) {
      return same(b, w) || (!wanted_[w].band.empty() && stand_in_for(own_[b].band) == wanted_[w].band);
    };
    pair([&](int b, int w) { return same(b, w) && own_[b].rest == wanted_[w].rest; });
    pair([&](int b, int w) { return near(b, w) && own_[b].rest == wanted_[w].rest; });
    pair([&](int b, int w) {
      return !own_[b].number.empty() && own_[b].number == wanted_[w].number && own_[b].rest == wanted_[w].rest &&
             own_[b].by_number != wanted_[w].by_number && !differ(b, w);
    });
    // The rest of a name, such as a date, may differ where both have the band equally often.
    const auto as_often = [&](int b, int w) {
      return std::ranges::count(own_, own_[b].band, &BandName::band) ==
             std::ranges::count(wanted_, wanted_[w].band, &BandName::band);
    };
    pair([&](int b, int w) { return same(b, w) && as_often(b, w); });
    pair([&](int b, int w) { return near(b, w) && as_often(b, w); });
  }

  /// Pairs what is left in order, but for bands that are known to differ.
  void pair_in_order() {
    std::vector<int> free;
    for (int w = 0; w < count(taken_); ++w) {
      if (!taken_[w]) free.push_back(w);
    }
    for (int b = 0, next = 0; b < count(places); ++b) {
      if (places[b] >= 0) continue;
      if (const int w = free[next++]; !differ(b, w)) places[b] = w;
    }
  }

  [[nodiscard]] int paired() const { return count(places) - static_cast<int>(std::ranges::count(places, -1)); }
  /// Whether each side has a name that is more than a place in its file.
  [[nodiscard]] bool both_named() const {
    const auto telling = [](const BandName& name) {
      return !name.band.empty() || (!name.rest.empty() && !parse_number(name.rest));
    };
    return std::ranges::any_of(own_, telling) && std::ranges::any_of(wanted_, telling);
  }

  std::vector<int> places;

 private:
  [[nodiscard]] bool differ(int b, int w) const {
    return !own_[b].band.empty() && !wanted_[w].band.empty() && own_[b].band != wanted_[w].band;
  }
  /// Repeated names, as in a stack of dates, are paired in the order they come.
  void pair(const std::function<bool(int, int)>& agree) {
    for (int b = 0; b < count(places); ++b) {
      for (int w = 0; w < count(taken_) && places[b] < 0; ++w) {
        if (taken_[w] || !agree(b, w)) continue;
        places[b] = w;
        taken_[w] = true;
      }
    }
  }

  std::vector<BandName> own_;
  std::vector<BandName> wanted_;
  std::vector<bool> taken_;
};

}  // namespace

int count_named(const std::vector<std::string>& names, const WantedBands& wanted) {
  return Pairing(names, wanted.names).paired();
}

std::vector<int> match_bands(const std::vector<std::string>& names, const std::string& image_name,
                             const WantedBands& wanted, std::vector<std::string>& warnings) {
  std::vector<int> in_order(names.size());
  std::iota(in_order.begin(), in_order.end(), 0);
  if (names == wanted.names) return in_order;
  Pairing pairing(names, wanted.names);
  const int by_name = pairing.paired();
  if (names.size() == wanted.names.size()) pairing.pair_in_order();
  const std::vector<int>& places = pairing.places;
  if (pairing.paired() == 0) {
    throw bad_input("{}: has {} band{}, and {} has {}, but no names say that any are the same", image_name,
                    names.size(), names.size() == 1 ? "" : "s", wanted.owner, wanted.names.size());
  }
  if (by_name == 0 && pairing.both_named()) {
    warnings.push_back(fmt::format(
        "{}: none of its bands' names ({:.200}) is one of {}'s ({:.200}), so they are taken in order", image_name,
        fmt::to_string(fmt::join(names, ", ")), wanted.owner, fmt::to_string(fmt::join(wanted.names, ", "))));
  }
  if (places == in_order && names.size() == wanted.names.size()) return places;

  std::vector<int> unused;
  std::vector<int> lacking;
  std::ranges::copy_if(in_order, std::back_inserter(unused), [&](int b) { return places[b] < 0; });
  for (int b = 0; b < count(wanted.names); ++b) {
    if (std::ranges::count(places, b) == 0) lacking.push_back(b);
  }
  std::string message =
      fmt::format("{}: its bands are matched to those of {} by name, not by order", image_name, wanted.owner);
  if (pairing.paired() > by_name) message += ", but for those whose names match none";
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
