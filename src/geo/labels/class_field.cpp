#include "geo/labels/class_field.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "base/files/text_file.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {
namespace {

/// A field's values, grouped so that "Forest" and "forest ", or "3" and "3.0", are one.
struct Grouping {
  explicit Grouping(const VectorLayer::Field& field) : name(field.name) {
    const auto is_number = [](const std::string& value) { return parse_number(value).has_value(); };
    const bool among_numbers = std::ranges::any_of(field.values, is_number);
    for (const std::string& written : field.values) {
      const std::string key = label_key(written);
      const auto number = parse_integer(key);
      const std::string value = !number && means_missing(written, among_numbers) ? "" : written;
      numeric &= value.empty() || (number && std::abs(*number) <= LandClass::kLargestCode);
      has_text |= !value.empty() && !number && !parse_number(value);
      keys.push_back(value.empty() ? "" : key);
      if (!value.empty()) ++spellings[keys.back()][value];
    }
  }

  [[nodiscard]] bool can_hold_classes() const {
    return (numeric || has_text) && !spellings.empty() && count(spellings) <= kMaxClasses;
  }
  [[nodiscard]] std::string commonest_spelling(const std::string& key) const {
    return std::ranges::max_element(spellings.at(key), {}, [](const auto& entry) { return entry.second; })->first;
  }

  std::string name;
  bool numeric = true;
  bool has_text = false;
  std::vector<std::string> keys;  ///< One a feature.
  std::map<std::string, std::map<std::string, int>> spellings;
};

/// Each of one field's values with the other's that goes with it, if they pair one to one.
std::optional<std::map<std::string, std::string>> pairing(const Grouping& one, const Grouping& other) {
  std::map<std::string, std::string> forward;
  std::map<std::string, std::string> backward;
  for (std::size_t i = 0; i < one.keys.size(); ++i) {
    if (one.keys[i].empty() || other.keys[i].empty()) continue;
    if (forward.emplace(one.keys[i], other.keys[i]).first->second != other.keys[i]) return std::nullopt;
    if (backward.emplace(other.keys[i], one.keys[i]).first->second != one.keys[i]) return std::nullopt;
  }
  return forward.size() == one.spellings.size() ? std::optional(forward) : std::nullopt;
}

std::string list_fields(const std::vector<Grouping>& fields) {
  std::vector<std::string> entries;
  for (const Grouping& field : fields) {
    std::vector<std::string> samples;
    for (const auto& [key, spellings] : field.spellings) {
      if (samples.size() < 4) samples.push_back(field.numeric ? key : spellings.begin()->first.substr(0, 40));
    }
    if (samples.empty()) samples.emplace_back("empty");
    entries.push_back(
        fmt::format("{} ({}{})", field.name, fmt::join(samples, ", "), field.spellings.size() > 4 ? ", ..." : ""));
  }
  return entries.empty() ? "it has no fields; a Shapefile keeps them in its .dbf"
                         : fmt::format("its fields are {}", fmt::join(entries, "; "));
}

Grouping choose_field(const std::vector<Grouping>& fields, const std::string& name, const std::string& path,
                      const std::string& option) {
  std::vector<const Grouping*> candidates;
  for (const Grouping& field : fields) {
    if (name.empty() ? field.can_hold_classes() : fold(field.name) == fold(name)) candidates.push_back(&field);
  }
  if (candidates.empty() && !name.empty())
    throw bad_input("{}: has no field \"{}\"; {}", path, name, list_fields(fields));

  // A field with one value throughout, or another for each feature, is a last resort.
  const auto unlikely = [](const Grouping* f) {
    return f->spellings.size() == 1 || f->spellings.size() == f->keys.size();
  };
  if (!std::ranges::all_of(candidates, unlikely)) std::erase_if(candidates, unlikely);
  const auto agrees = [&](const Grouping* field) { return pairing(*candidates.front(), *field).has_value(); };
  if (candidates.empty() || !std::ranges::all_of(candidates, agrees)) {
    throw bad_input("{}: name the class attribute with {}; {}", path, option, list_fields(fields));
  }
  const Grouping& field = *candidates.front();
  if (!field.can_hold_classes()) {
    throw bad_input(
        "{}: the field \"{}\" has {} different values, and classes are 1 to {} names or whole numbers up to {}",
        path, field.name, field.spellings.size(), kMaxClasses, LandClass::kLargestCode);
  }
  return field;
}

/// For each value of `field`, the name or code that a field of the other kind gives it; empty if none does.
std::map<std::string, std::string> companion_values(const std::vector<Grouping>& fields, const Grouping& field) {
  for (const Grouping& other : fields) {
    if (!other.can_hold_classes() || other.numeric == field.numeric) continue;
    if (auto pairs = pairing(field, other)) {
      for (auto& [key, value] : *pairs) value = other.commonest_spelling(value);
      return *pairs;
    }
  }
  return {};
}

/// Says so if a field of the other kind pairs with `field` in all but a few features, which are then likely wrong.
std::optional<std::string> near_conflict(const VectorLayer& layer, const Grouping& field, const Grouping& other) {
  if (!other.can_hold_classes() || other.numeric == field.numeric ||
      other.spellings.size() != field.spellings.size())
    return {};
  std::map<std::string, std::map<std::string, int>> votes;
  for (std::size_t i = 0; i < field.keys.size(); ++i) ++votes[field.keys[i]][other.keys[i]];
  std::vector<std::int64_t> odd;
  for (std::size_t i = 0; i < field.keys.size(); ++i) {
    const auto& tally = votes[field.keys[i]];
    const auto rival = [&](const auto& entry) {
      return entry.first != other.keys[i] && entry.second >= tally.at(other.keys[i]);
    };
    if (std::ranges::any_of(tally, rival)) odd.push_back(layer.ids[i]);
  }
  if (odd.empty() || 4 * odd.size() > field.keys.size()) return {};
  return fmt::format("{0}: the fields \"{1}\" and \"{2}\" disagree in {3}; \"{1}\" is followed", layer.path,
                     field.name, other.name, describe_features(odd));
}

/// Says so if a field of the other kind splits a few of `field`'s classes, which the user may think of as two.
std::optional<std::string> merged_classes(const VectorLayer& layer, const Grouping& field, const Grouping& other) {
  if (!other.can_hold_classes() || other.numeric == field.numeric ||
      other.spellings.size() >= 2 * field.spellings.size())
    return {};
  std::map<std::string, std::set<std::string>> parts;
  std::map<std::string, std::string> whole;
  for (std::size_t i = 0; i < field.keys.size(); ++i) {
    if (field.keys[i].empty() || other.keys[i].empty()) continue;
    if (whole.emplace(other.keys[i], field.keys[i]).first->second != field.keys[i]) return {};
    parts[field.keys[i]].insert(other.commonest_spelling(other.keys[i]));
  }
  for (const auto& [key, values] : parts) {
    if (values.size() < 2) continue;
    return fmt::format("{}: {} in \"{}\" has {} {}s in \"{}\" ({}), and is learned as one class", layer.path,
                       field.commonest_spelling(key), field.name, values.size() == 2 ? "two" : "several",
                       field.numeric ? "name" : "code", other.name, fmt::join(values, ", "));
  }
  return {};
}

/// Leaves the fields that may be the truth, and returns the name to look for among them. What `potters suggest`
/// wrote beside `class` is the map's own opinion, and counts only if the user names it.
std::string without_suggestions(std::vector<Grouping>& fields, const VectorLayer& layer, const std::string& name,
                                const std::string& option) {
  const auto folded = [](const Grouping& field) { return fold(field.name); };
  const auto has = [&](const std::string& title) { return std::ranges::count(fields, fold(title), folded) > 0; };
  if (has(name) && fold(name) != kSuggestionFields[0]) return name;
  const auto own = std::ranges::find(fields, kSuggestionFields[0], folded);
  const bool suggested = has(kSuggestionFields[1]) || (has(kSuggestionFields[2]) && has(kSuggestionFields[3]));
  if (own != fields.end() && own->spellings.empty() && (suggested || name.empty())) {
    throw bad_input(
        "{}: its field \"class\" is still empty; fill in a name or a code at each place, or name another "
        "field with {}",
        layer.path, option);
  }
  if (!suggested) return name.empty() ? layer.usual_field : name;
  if (own == fields.end()) {
    throw bad_input(
        "{}: has the map's own guesses but no field \"class\"; name the field of true classes with {}; {}",
        layer.path, option, list_fields(fields));
  }
  fields = {Grouping(*own)};
  return "";
}

}  // namespace

ClassField::ClassField(const VectorLayer& layer, const LabelInput& input, const Legend& known) {
  const std::string option = fmt::format("--{}-field", input.option_prefix);
  std::vector<Grouping> fields(layer.fields.begin(), layer.fields.end());
  const std::string name = without_suggestions(fields, layer, input.field, option);
  const Grouping field = choose_field(fields, name, layer.path, option);
  std::map<std::string, std::string> companions = companion_values(fields, field);
  for (const Grouping& other : fields) {
    if (const auto warning = near_conflict(layer, field, other)) warnings.push_back(*warning);
    if (const auto warning = merged_classes(layer, field, other)) warnings.push_back(*warning);
  }

  // A word among numbers leaves them their codes.
  const auto own_code = [](const std::string& key) {
    const auto number = parse_integer(key);
    return number && std::abs(*number) <= LandClass::kLargestCode ? number : std::nullopt;
  };
  int last_code = 0;
  for (const LandClass& entry : known) last_code = std::max(last_code, entry.code);
  for (const auto& [key, spellings] : field.spellings)
    last_code = std::max<int>(last_code, static_cast<int>(own_code(key).value_or(0)));
  std::map<std::string, int> code_of;
  for (const auto& [key, spellings] : field.spellings) {
    LandClass entry{.name = field.numeric ? companions[key] : field.commonest_spelling(key)};
    const auto code = parse_integer(field.numeric ? key : companions[key]);
    if (code && (field.numeric || known.empty())) {
      entry.code = static_cast<int>(*code);
    } else if (const auto number = own_code(key); number && index_of_name(known, key) < 0) {
      entry = {.code = static_cast<int>(*number)};
    } else if (const int listed = index_of_label(known, entry.name); listed >= 0) {
      entry.code = known[listed].code;
    } else {
      entry.code = ++last_code;
      entry.made_up = true;
    }
    code_of[key] = entry.code;
    classes.push_back(entry);
  }
  for (const std::string& key : field.keys)
    codes.push_back(key.empty() ? std::nullopt : std::optional(code_of[key]));
}

}  // namespace potters
