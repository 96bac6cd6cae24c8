#include "geo/labels/field_values.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {
namespace {

constexpr int kMostValues = 4 * kMaxClasses;  // Each class may be written in a few ways.

using ValueCounts = std::unordered_map<std::string, std::int64_t>;

/// Counts the values of some fields afresh, in the first `most` features. Returns how many it has read.
std::int64_t count_values(const VectorLayer& layer, const std::vector<int>& fields, std::int64_t most,
                          std::vector<ValueCounts>& counts) {
  for (const int f : fields) counts[f].clear();
  std::int64_t features = 0;
  const auto add = [&](const Feature& feature) {
    ++features;
    for (int i = 0; i < count(fields); ++i) {
      if (ValueCounts& own = counts[fields[i]]; count(own) <= kMostValues) ++own[feature.values[i]];
    }
  };
  layer.for_each({fields}, add, most);
  return features;
}

bool is_level(const std::string& text) {
  const std::vector<std::string> parts = split(text, '.');
  const auto is_short = [](const std::string& part) {
    return !part.empty() && part.size() <= 2 && part.find_first_not_of("0123456789") == std::string::npos;
  };
  return parts.size() == 2 && parts[0] != "0" && std::ranges::all_of(parts, is_short);
}

FieldValues grouped(FieldValues field, const ValueCounts& counts) {
  field.has_more = count(counts) > kMostValues;
  const bool among_numbers =
      std::ranges::any_of(counts, [](const auto& entry) { return parse_number(entry.first).has_value(); });
  bool all_levels = true;
  for (const auto& [written, features] : counts) {
    const std::string key = label_key(written);
    const auto number = parse_integer(key);
    if (written.empty() || (!number && means_missing(written, among_numbers))) continue;
    field.numeric &= number && std::abs(*number) <= LandClass::kLargestCode;
    const bool is_word =
        !parse_number(written) || (written.find_first_of("+-.") == std::string::npos && !parse_integer(written));
    field.has_text |= !number && is_word;
    all_levels &= number || is_level(written);
    field.spellings[key][written] = features;
  }
  // Measurements seldom repeat.
  field.has_levels = !field.numeric && all_levels && 2 * std::ssize(field.spellings) <= field.features;
  return field;
}

/// A field's keys by number, where 0 is no value, and the number of each spelling's.
struct KeyNumbers {
  explicit KeyNumbers(const FieldValues& field) {
    for (const auto& [key, spellings] : field.spellings) {
      for (const auto& [written, features] : spellings) numbers[written] = count(keys);
      keys.push_back(key);
    }
  }
  [[nodiscard]] int of(const std::string& written) const {
    const auto found = numbers.find(written);
    return found == numbers.end() ? 0 : found->second;
  }

  std::vector<std::string> keys{""};
  std::unordered_map<std::string, int> numbers;
};

}  // namespace

bool FieldValues::can_hold_classes() const {
  return (numeric || has_text || has_levels) && !has_more && !spellings.empty() && count(spellings) <= kMaxClasses;
}

std::string FieldValues::commonest_spelling(const std::string& key) const {
  return std::ranges::max_element(spellings.at(key), {}, [](const auto& entry) { return entry.second; })->first;
}

std::vector<FieldValues> values_of_fields(const VectorLayer& layer) {
  constexpr int kFirstFeatures = 4 * kMostValues;
  std::vector<int> open(layer.fields.size());
  std::iota(open.begin(), open.end(), 0);
  std::vector<ValueCounts> counts(open.size());
  std::int64_t features = count_values(layer, open, kFirstFeatures, counts);
  std::erase_if(open, [&](int f) { return count(counts[f]) > kMostValues; });
  if (features == kFirstFeatures && !open.empty()) features = count_values(layer, open, -1, counts);
  std::vector<FieldValues> fields;
  for (int f = 0; f < count(counts); ++f)
    fields.push_back(grouped({layer.fields[f], f, features}, std::exchange(counts[f], {})));
  return fields;
}

void set_beside(const VectorLayer& layer, const FieldValues& chosen, std::vector<FieldValues>& fields) {
  constexpr int kMostPairs = 8 * kMaxClasses;
  FeatureRequest request{{chosen.place}};
  std::vector<FieldValues*> others;
  std::vector<KeyNumbers> numbers;
  for (FieldValues& field : fields) {
    if (&field == &chosen || !field.can_hold_classes()) continue;
    others.push_back(&field);
    numbers.emplace_back(field);
    request.fields.push_back(field.place);
  }
  if (others.empty() || !chosen.can_hold_classes()) return;

  const KeyNumbers own(chosen);
  std::vector<std::map<std::pair<int, int>, FeatureList>> pairs(others.size());
  layer.for_each(request, [&](const Feature& feature) {
    const int key = own.of(feature.values.front());
    for (int i = 0; i < count(others); ++i) {
      if (count(pairs[i]) <= kMostPairs) pairs[i][{key, numbers[i].of(feature.values[i + 1])}].add(feature.id);
    }
  });
  for (int i = 0; i < count(others); ++i) {
    if (count(pairs[i]) > kMostPairs) continue;
    for (const auto& [keys, features] : pairs[i])
      others[i]->beside_chosen[{own.keys[keys.first], numbers[i].keys[keys.second]}] = features;
  }
}

}  // namespace potters
