#include "method/series/shared_legend.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"

namespace potters {

namespace {

/// A run writes the code as the name of a class that has none.
bool is_nameless(const LandClass& entry) { return entry.name.empty() || parse_integer(entry.name).has_value(); }

/// The class as the series knows it.
LandClass in_series(LandClass entry, const std::string& year) {
  if (entry.is_new) entry.name = fmt::format("{} of {}", entry.label(), year);
  if (!is_nameless(entry)) return entry;
  if (!entry.name.empty() && entry.made_up) entry.code = static_cast<int>(*parse_integer(entry.name));
  entry.name.clear();
  entry.made_up = false;
  return entry;
}

/// The places in `all` of the classes that one stands for.
std::vector<int> places_among(const Legend& all, const LandClass& entry) {
  if (!entry.name.empty()) {
    const int same = index_of_name(all, entry.name);
    return same >= 0 ? std::vector{same} : members_of(all, entry.name);
  }
  for (int k = 0; k < count(all); ++k) {
    if (all[k].code == entry.code && !all[k].is_new && !all[k].made_up) return {k};
  }
  return {};
}

/// Each class once, with codes that may clash. The latest years come first, and of those what says most.
Legend gather_classes(const std::vector<YearLegend>& years) {
  const auto turn_of = [](const LandClass& entry) { return entry.name.empty() ? 2 : is_subclass(entry) ? 0 : 1; };
  Legend all;
  for (int turn = 0; turn < 3; ++turn) {
    for (int y = count(years) - 1; y >= 0; --y) {
      for (const LandClass& own : years[y].classes) {
        const LandClass entry = in_series(own, years[y].name);
        if (turn_of(entry) != turn) continue;
        const int same = entry.name.empty() ? -1 : index_of_name(all, entry.name);
        if (same >= 0) fill_in(all[same], entry);
        if (same < 0 && (turn == 0 || places_among(all, entry).empty())) all.push_back(entry);
      }
    }
  }
  return all;
}

/// Classes whose code is their own have the first pick.
void settle_codes(Legend& all) {
  int last = std::ranges::max(all, {}, &LandClass::code).code;
  std::set<int> taken;
  for (const bool is_own : {true, false}) {
    for (LandClass& entry : all) {
      if (is_own == !(entry.is_new || entry.made_up) && !taken.insert(entry.code).second) entry.code = ++last;
    }
  }
}

}  // namespace

SharedLegend::SharedLegend(const std::vector<YearLegend>& years) {
  Legend all = gather_classes(years);
  if (all.empty()) throw bad_input("{}: has no valid pixel, and nor has any other year", years.front().path);
  if (count(all) > kMaxClasses)
    throw bad_input("{} and the other years have {} classes in all, and the limit is {}", years.front().path,
                    all.size(), kMaxClasses);
  std::vector<std::set<int>> users(all.size());
  for (int y = 0; y < count(years); ++y) {
    Links& own = links.emplace_back();
    for (int c = 0; c < count(years[y].classes); ++c) {
      const LandClass entry = in_series(years[y].classes[c], years[y].name);
      for (const int k : places_among(all, entry)) users[own.emplace_back(c, k).second].insert(y);
    }
  }
  for (int y = 0; y < count(years); ++y) {
    const auto is_shared = [&](const auto& link) { return users[link.second].size() > 1; };
    if (links[y].empty() || std::ranges::any_of(links[y], is_shared)) continue;
    throw bad_input(
        "{}: shares no class with any other year: it has {}. Classes meet by name; `potters relabel` renames a "
        "run's, and --legend names a raster's codes",
        years[y].path, fmt::join(class_labels(years[y].classes), ", "));
  }
  settle_codes(all);
  classes = all;
  std::ranges::sort(classes, {}, &LandClass::code);
  for (Links& own : links) {
    for (auto& [from, to] : own) to = index_of_code(classes, all[to].code);
  }
  add_new_classes(classes, 0);
}

}  // namespace potters
