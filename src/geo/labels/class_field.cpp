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
#include "geo/labels/field_values.hpp"
#include "geo/labels/sample_record.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {
namespace {

/// Each of one field's values with the other's that goes with it, if they pair one to one.
std::optional<std::map<std::string, std::string>> pairing(const FieldValues& one, const FieldValues& other) {
  std::map<std::string, std::string> forward;
  std::map<std::string, std::string> backward;
  for (const auto& [keys, features] : other.beside_chosen) {
    const auto& [own, theirs] = keys;
    if (own.empty() || theirs.empty()) continue;
    if (forward.emplace(own, theirs).first->second != theirs) return std::nullopt;
    if (backward.emplace(theirs, own).first->second != own) return std::nullopt;
  }
  return forward.size() == one.spellings.size() ? std::optional(forward) : std::nullopt;
}

std::string list_fields(const std::vector<FieldValues>& fields) {
  std::vector<std::string> entries;
  for (const FieldValues& field : fields) {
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

/// Also sets the others beside it.
const FieldValues& choose_field(std::vector<FieldValues>& fields, const std::string& name, const VectorLayer& layer,
                                const std::string& option) {
  const std::string& path = layer.path;
  std::vector<const FieldValues*> candidates;
  for (const FieldValues& field : fields) {
    if (name.empty() ? field.can_hold_classes() : fold(field.name) == fold(name)) candidates.push_back(&field);
  }
  if (candidates.empty() && !name.empty())
    throw bad_input("{}: has no field \"{}\"; {}", path, name, list_fields(fields));

  // A field with one value throughout, another for each feature, or only fractions, is a last resort.
  const auto unlikely = [](const FieldValues* f) {
    return f->has_levels || f->spellings.size() == 1 || std::ssize(f->spellings) == f->features;
  };
  if (!std::ranges::all_of(candidates, unlikely)) std::erase_if(candidates, unlikely);
  if (!candidates.empty()) set_beside(layer, *candidates.front(), fields);
  const auto agrees = [&](const FieldValues* field) {
    return field == candidates.front() || pairing(*candidates.front(), *field);
  };
  if (candidates.empty() || !std::ranges::all_of(candidates, agrees)) {
    throw bad_input("{}: name the class attribute with {}; {}", path, option, list_fields(fields));
  }
  const FieldValues& field = *candidates.front();
  if (!field.can_hold_classes()) {
    throw bad_input(
        "{}: the field \"{}\" has {}{} different values, and classes are 1 to {} names or whole numbers up to {}",
        path, field.name, field.has_more ? "over " : "", field.spellings.size(), kMaxClasses,
        LandClass::kLargestCode);
  }
  return field;
}

/// For each value of `field`, the name or code that a field of the other kind gives it; empty if none does.
std::map<std::string, std::string> companion_values(const std::vector<FieldValues>& fields,
                                                    const FieldValues& field) {
  for (const FieldValues& other : fields) {
    if (!other.can_hold_classes() || other.has_levels || other.numeric == field.numeric) continue;
    if (auto pairs = pairing(field, other)) {
      for (auto& [key, value] : *pairs) value = other.commonest_spelling(value);
      return *pairs;
    }
  }
  return {};
}

/// Says so if a field of the other kind pairs with `field` in all but a few features, which are then likely wrong.
std::optional<std::string> near_conflict(const VectorLayer& layer, const FieldValues& field,
                                         const FieldValues& other) {
  if (!other.can_hold_classes() || other.numeric == field.numeric ||
      other.spellings.size() != field.spellings.size())
    return {};
  FeatureList odd;
  for (const auto& pair : other.beside_chosen) {
    const auto is_rival = [&](const auto& entry) {
      return entry.first != pair.first && entry.second.size() >= pair.second.size();
    };
    const auto first = other.beside_chosen.lower_bound({pair.first.first, ""});
    if (std::any_of(first, other.beside_chosen.lower_bound({pair.first.first + '\0', ""}), is_rival))
      odd.add(pair.second);
  }
  if (odd.empty() || 4 * odd.size() > field.features) return {};
  return fmt::format("{0}: the fields \"{1}\" and \"{2}\" disagree in {3}; \"{1}\" is followed", layer.path,
                     field.name, other.name, odd.describe());
}

/// Says so if a field of the other kind splits a few of `field`'s classes, which the user may think of as two.
std::optional<std::string> merged_classes(const VectorLayer& layer, const FieldValues& field,
                                          const FieldValues& other) {
  if (!other.can_hold_classes() || other.numeric == field.numeric ||
      other.spellings.size() >= 2 * field.spellings.size())
    return {};
  std::map<std::string, std::set<std::string>> parts;
  std::map<std::string, std::string> whole;
  for (const auto& [keys, features] : other.beside_chosen) {
    const auto& [own, theirs] = keys;
    if (own.empty() || theirs.empty()) continue;
    if (whole.emplace(theirs, own).first->second != own) return {};
    parts[own].insert(other.commonest_spelling(theirs));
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
std::string without_suggestions(std::vector<FieldValues>& fields, const VectorLayer& layer, const std::string& name,
                                const std::string& option) {
  const auto folded = [](const FieldValues& field) { return fold(field.name); };
  const auto has = [&](const std::string& title) { return std::ranges::count(fields, fold(title), folded) > 0; };
  if (has(name) && fold(name) != kSuggestionFields[0]) return name;
  const auto own = std::ranges::find(fields, kSuggestionFields[0], folded);
  const bool is_blind = own != fields.end() && has(kPlaceNumberField) && has(kSuggestionFields[3]);
  const bool suggested =
      is_blind || has(kSuggestionFields[1]) || (has(kSuggestionFields[2]) && has(kSuggestionFields[3]));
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
  fields = {FieldValues(*own)};
  return "";
}

}  // namespace

ClassField::ClassField(const VectorLayer& layer, const LabelInput& input, const Legend& known) {
  const std::string option = fmt::format("--{}-field", input.option_prefix);
  std::vector<FieldValues> fields = values_of_fields(layer);
  const std::string name = without_suggestions(fields, layer, input.field, option);
  const auto is_of_design = [&](const FieldValues& f) {
    return fold(f.name) != fold(name) && SampleRecord::is_of_design(f.name, input);
  };
  if (std::ranges::any_of(fields, [&](const FieldValues& f) { return f.can_hold_classes() && !is_of_design(f); }))
    std::erase_if(fields, is_of_design);
  const FieldValues& field = choose_field(fields, name, layer, option);
  place = field.place;
  is_numeric = field.numeric;
  std::map<std::string, std::string> companions = companion_values(fields, field);
  for (const FieldValues& other : fields) {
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
  for (const auto& [key, spellings] : field.spellings) {
    for (const auto& [written, features] : spellings) codes[written] = code_of[key];
  }
}

}  // namespace potters
