#include "geo/legend/superclasses.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {

Superclasses::Superclasses(const Legend& classes) {
  const bool has_any = has_superclasses(classes);
  std::map<std::string, int> named;
  for (const LandClass& entry : classes) {
    const std::vector<int> namesakes =
        has_any && entry.superclass.empty() ? members_of(classes, entry.name) : std::vector<int>();
    const std::string& name = namesakes.empty() ? entry.superclass : classes[namesakes.front()].superclass;
    const int s = name.empty() ? count(legend) : named.try_emplace(label_key(name), count(legend)).first->second;
    places.push_back(s);
    if (s == count(legend)) legend.push_back(entry);
    if (name.empty()) continue;
    LandClass& group = legend[s];
    group = {.code = std::min(group.code, entry.code),
             .name = name,
             .colour = is_subclass(entry) ? group.colour : entry.colour,
             .superclass = name,
             .made_up = group.made_up || is_subclass(entry)};
  }
}

std::vector<int> Superclasses::members(int superclass) const {
  std::vector<int> found;
  for (int k = 0; k < count(places); ++k) {
    if (places[k] == superclass) found.push_back(k);
  }
  return found;
}

std::vector<int> Superclasses::order() const {
  std::vector<int> all(places.size());
  std::iota(all.begin(), all.end(), 0);
  std::ranges::stable_sort(all, {}, [&](int k) { return places[k]; });
  return all;
}

bool has_superclasses(const Legend& legend) {
  return std::ranges::any_of(legend, [](const LandClass& entry) { return !entry.superclass.empty(); });
}

std::vector<int> members_of(const Legend& legend, std::string_view superclass) {
  const std::string key = label_key(superclass);
  std::vector<int> found;
  for (int k = 0; k < count(legend) && !key.empty(); ++k) {
    if (!legend[k].superclass.empty() && label_key(legend[k].superclass) == key) found.push_back(k);
  }
  return found;
}

std::vector<int> classes_named(const Legend& legend, std::string_view name, std::string_view option) {
  const std::vector<int> members = index_of_label(legend, name) < 0 ? members_of(legend, name) : std::vector<int>();
  return members.empty() ? std::vector{find_class(legend, name, option)} : members;
}

bool is_subclass(const LandClass& entry) {
  return !entry.superclass.empty() && label_key(entry.superclass) != label_key(entry.name);
}

bool names_only_superclasses(const Legend& coarse, const Legend& fine) {
  if (!has_superclasses(fine)) return false;
  bool names_one = false;
  for (const LandClass& entry : coarse) {
    const int k = index_of_name(fine, entry.name);
    if (k >= 0 && is_subclass(fine[k])) return false;
    names_one = names_one || (k < 0 && !members_of(fine, entry.name).empty());
  }
  return names_one;
}

}  // namespace potters
