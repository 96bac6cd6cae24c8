#include "geo/legend/label_meaning.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <numeric>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"

namespace potters {
namespace {

bool is_letter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0 || (c & 0x80) != 0; }

/// The insertions, deletions, substitutions and swaps of neighbours that turn one text into another.
int edit_distance(const std::string& a, const std::string& b) {
  std::vector rows(a.size() + 1, std::vector<int>(b.size() + 1));
  std::iota(rows[0].begin(), rows[0].end(), 0);
  for (int i = 1; i <= count(a); ++i) {
    rows[i][0] = i;
    for (int j = 1; j <= count(b); ++j) {
      rows[i][j] =
          std::min({rows[i - 1][j] + 1, rows[i][j - 1] + 1, rows[i - 1][j - 1] + int{a[i - 1] != b[j - 1]}});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        rows[i][j] = std::min(rows[i][j], rows[i - 2][j - 2] + 1);
    }
  }
  return rows.back().back();
}

}  // namespace

std::string label_key(std::string_view text) {
  std::string key = fold(text);
  for (const auto& [typeset, plain] : {std::pair<std::string_view, const char*>("\u2018", "'"),
                                       {"\u2019", "'"},
                                       {"\u201c", "\""},
                                       {"\u201d", "\""},
                                       {"\u2010", "-"},
                                       {"\u2013", "-"},
                                       {"\u2212", "-"},
                                       {"\u200b", ""},
                                       {"\ufeff", ""}}) {
    for (std::size_t at = 0; (at = key.find(typeset, at)) != std::string::npos;)
      key.replace(at, typeset.size(), plain);
  }
  const std::size_t first = key.find_first_not_of("'\" ");
  const std::size_t last = key.find_last_not_of("'\" .,;:");
  if (last == std::string::npos) return key;
  key = key.substr(first, last + 1 - first);
  const std::size_t comma = key.ends_with(",0") || key.ends_with(",00") ? key.rfind(',') : key.size();
  if (const auto code = parse_integer(key.substr(0, comma))) return std::to_string(*code);
  for (std::size_t i = 1; i + 1 < key.size(); ++i) {
    if (key[i] == '_' || (key[i] == '-' && is_letter(key[i - 1]) && is_letter(key[i + 1]))) key[i] = ' ';
  }
  return key;
}

int index_of_name(const Legend& legend, std::string_view name) {
  // A legend may itself have two names that differ only in spelling.
  for (const auto spelling : {fold, label_key}) {
    const std::string wanted = spelling(name);
    for (int k = 0; k < count(legend) && !wanted.empty(); ++k) {
      if (spelling(legend[k].name) == wanted) return k;
    }
  }
  return -1;
}

int index_of_label(const Legend& legend, std::string_view text) {
  if (const int k = index_of_name(legend, text); k >= 0) return k;
  const std::string key = label_key(text);
  if (const auto code = parse_integer(key)) return index_of_code(legend, *code);
  for (int k = 0; k < count(legend); ++k) {
    const std::string code = std::to_string(legend[k].code);
    const std::string name = label_key(legend[k].name);
    if (name.empty()) continue;
    const bool code_first = key.starts_with(code) && key.ends_with(name) &&
                            key.size() > code.size() + name.size() &&
                            key.find_first_not_of(" -:.=)", code.size()) == key.size() - name.size();
    if (code_first || key == fmt::format("{} ({})", name, code) || key == fmt::format("{} ({})", code, name))
      return k;
  }
  return -1;
}

bool means_no_class(std::string_view name) {
  constexpr std::array kNames{"nodata",        "no data",      "no data value",  "no class",
                              "no label",      "unclassified", "not classified", "unclassified land surface",
                              "unlabelled",    "unlabeled",    "unmapped",       "not mapped",
                              "not observed",  "fill value",   "missing data",   "masked",
                              "masked pixels", "outside area"};
  return std::ranges::count(kNames, label_key(name)) > 0;
}

int find_class(const Legend& legend, std::string_view name_or_code, std::string_view option) {
  if (const int k = index_of_label(legend, name_or_code); k >= 0) return k;
  std::vector<std::string> choices;
  for (const LandClass& entry : legend) choices.emplace_back(trim(fmt::format("{} {}", entry.code, entry.name)));
  throw bad_input("{}: there is no class \"{}\"; the classes are {}{}", option, name_or_code,
                  fmt::join(choices, ", "), ask_of_near_miss(legend, name_or_code));
}

std::string ask_of_near_miss(const Legend& legend, std::string_view text) {
  constexpr int kLongestName = 100;
  const std::string key = label_key(text);
  const auto digits = [](std::string name) {
    std::erase_if(name, [](char c) { return c < '0' || c > '9'; });
    return name;
  };
  const LandClass* nearest = nullptr;
  int least = count(key) < 4 || count(key) > kLongestName ? 0 : count(key) < 8 ? 2 : 3;
  for (const LandClass& entry : legend) {
    const std::string name = label_key(entry.name);
    // "Crop 1" is no slip for "Crop 2".
    if (std::abs(count(name) - count(key)) >= least || name == key || digits(name) != digits(key)) continue;
    if (const int distance = edit_distance(key, name); distance < least)
      std::tie(least, nearest) = std::pair(distance, &entry);
  }
  return nearest == nullptr ? "" : fmt::format("; did you mean \"{}\"?", nearest->name);
}

bool stays(const LandClass& before, const LandClass& now) {
  const std::string name = label_key(before.name);
  if (!before.superclass.empty() && label_key(before.superclass) == label_key(now.name) && now.made_up) return true;
  return before.code == now.code ||
         (!name.empty() && (name == label_key(now.label()) || name == label_key(now.superclass)));
}

}  // namespace potters
