#include "geo/labels/class_bands.hpp"

#include <fmt/ranges.h>
#include <algorithm>
#include <array>
#include <numeric>
#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/labels/legend_file.hpp"
#include "geo/legend/class_table.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {

namespace {

using Names = std::vector<std::string>;

/// What programs put before or after a class, longer words first. R puts an X before a number.
constexpr std::array kProbabilityWords{"probabilities", "probability", "proba", "probs", "prob", ".pred",
                                       "pred",          "score",       "class", "p",     "x"};
/// What they put before a band's place.
constexpr std::array kPlaceWords{"band", "b", "lyr", "layer", "channel", "v"};
/// Bands that come with probabilities, and are no class.
constexpr std::array kOtherBands{"label",     "labels", "class",      "classes", "classification", "prediction",
                                 "predicted", "argmax", "confidence", "entropy", "uncertainty"};
constexpr const char* kJoints = " _-.";

bool is_letter_at(const std::string& text, std::size_t at) {
  return at < text.size() && (std::isalpha(static_cast<unsigned char>(text[at])) != 0 || text[at] < 0);
}

/// What follows a word at the start of a name. Nothing if the name does not start with that whole word, or is it.
std::optional<std::string> after(const std::string& name, std::string_view word) {
  if (fold(name.substr(0, word.size())) != word || is_letter_at(name, word.size())) return std::nullopt;
  // A hyphen is a sign only after another joint.
  std::size_t at = name.find_first_not_of(kJoints, word.size());
  if (at != std::string::npos && at > word.size() + 1 && name[at - 1] == '-' && parse_integer(name.substr(at)))
    --at;
  return at == std::string::npos ? std::nullopt : std::optional(name.substr(at));
}

std::optional<std::string> before(const std::string& name, std::string_view word) {
  if (name.size() <= word.size() + 1) return std::nullopt;
  const std::size_t joint = name.size() - word.size() - 1;
  const bool ends_so =
      fold(name.substr(joint + 1)) == word && std::string_view(kJoints).find(name[joint]) != std::string::npos;
  return ends_so ? std::optional(name.substr(0, joint)) : std::nullopt;
}

/// Takes a word off all the names, if all have it.
bool strip_word(Names& names, std::string_view word) {
  for (const auto rest_of : {after, before}) {
    Names rests;
    for (const std::string& name : names) {
      if (const auto rest = rest_of(name, word)) rests.push_back(*rest);
    }
    if (rests.size() != names.size()) continue;
    names = rests;
    return true;
  }
  return false;
}

/// Without the whole words that all have at their start and at their end.
Names without_common_words(Names names) {
  for (int end = 0; end < 2; ++end) {
    const std::string first = names.front();
    std::size_t common = 0;
    for (std::size_t at = 0; (at = first.find_first_of(kJoints, at)) != std::string::npos;) {
      const std::string start = first.substr(0, ++at);
      if (std::ranges::all_of(names,
                              [&](const std::string& name) { return name.size() > at && name.starts_with(start); }))
        common = at;
    }
    for (std::string& name : names) std::ranges::reverse(name.erase(0, common));
  }
  return names;
}

/// Empty unless each is one.
std::vector<int> codes_in(const Names& names) {
  std::vector<int> codes;
  for (const std::string& name : names) {
    const auto code = parse_integer(name);
    if (!code || std::abs(*code) > LandClass::kLargestCode) return {};
    codes.push_back(static_cast<int>(*code));
  }
  return codes;
}

/// Whether they are 0, 1, 2 and so on, or 1, 2, 3, in any order.
bool are_places(const std::vector<int>& numbers) {
  const std::set distinct(numbers.begin(), numbers.end());
  return !numbers.empty() && distinct.size() == numbers.size() &&
         (*distinct.begin() == 0 || *distinct.begin() == 1) &&
         *distinct.rbegin() - *distinct.begin() + 1 == count(numbers);
}

/// Whether the names tell the bands apart, and are not those that GDAL or a GIS gives any bands.
bool tell_apart(const Names& names) {
  const bool are_colours = names.size() >= 3 && names[0].ends_with("red") && names[2].ends_with("blue");
  const auto is_place = [](const std::string& name) {
    return name.empty() || std::ranges::any_of(kPlaceWords, [&](const char* word) {
             const std::string rest = after(name, word).value_or("");
             return parse_integer(word == std::string_view("band") ? split(rest + ' ', ' ').front() : rest)
                 .has_value();
           });
  };
  return !are_colours && std::set(names.begin(), names.end()).size() == names.size() &&
         std::ranges::none_of(names, is_place);
}

int count_listed(const Names& names, const Legend& legend) {
  return static_cast<int>(
      std::ranges::count_if(names, [&](const std::string& name) { return index_of_name(legend, name) >= 0; }));
}

/// The names with as much taken off as makes most of them the legend's, or else with only the usual words off.
Names bare_names(const Names& names, const Legend& legend, bool are_files) {
  Names bare = are_files ? without_common_words(names) : names;
  for (const char* word : kProbabilityWords) {
    Names shorter = bare;
    const bool is_letter = word[1] == '\0' || word == std::string_view("class");  // "Class A" is a name.
    if (strip_word(shorter, word) &&
        (!is_letter || !codes_in(shorter).empty() || count_listed(shorter, legend) > 0))
      bare = shorter;
  }
  for (const Names& other : {names, without_common_words(names)}) {
    if (count_listed(other, legend) > count_listed(bare, legend)) bare = other;
  }
  return bare;
}

/// What the bands or their files are called, as far as that is of classes; empty if it is not.
Names class_names_of(const Names& of_bands, const Names& of_files, const Legend& legend) {
  Names own = tell_apart(of_bands) ? bare_names(of_bands, legend, false) : Names();
  if (of_files.empty() || !tell_apart(of_files) ||
      (!own.empty() && (legend.empty() || count_listed(own, legend) > 0)))
    return own;
  Names files = bare_names(of_files, legend, true);
  const std::vector<int> numbers = codes_in(files);
  if (are_places(numbers)) {
    const int shift = 1 - std::ranges::min(numbers);
    for (int b = 0; b < count(files) && legend.empty(); ++b) files[b] = std::to_string(numbers[b] + shift);
    return files;
  }
  const auto is_listed = [&](int code) { return index_of_code(legend, code) >= 0; };
  const bool tells =
      legend.empty()
          ? std::ranges::none_of(
                files, [](const std::string& name) { return name.starts_with('<') || name.ends_with('>'); })
          : count_listed(files, legend) > 0 || std::ranges::any_of(numbers, is_listed);
  return tells ? files : own;
}

}  // namespace

ClassBands::ClassBands(const Image& image, const std::vector<Legend>& legends, const std::string& legend_path) {
  Legend given = legends.empty() ? Legend() : legends.front();
  const Names files = image.band_files();
  Names of_bands;
  Names of_files;
  for (int b = 0; b < image.bands(); ++b) {
    const std::string& name = image.band_names()[b];
    if (std::ranges::count(kOtherBands, fold(name)) > 0 && index_of_name(given, name) < 0) continue;
    bands.push_back(b);
    of_bands.push_back(name);
    if (!files.empty()) of_files.push_back(files[b]);
  }
  if (bands.size() < 2) throw bad_input("{}: has fewer than two bands of classes", image.name());

  const Names names = class_names_of(of_bands, of_files, given);
  const std::vector<int> codes = count_listed(names, given) == count(names) ? std::vector<int>() : codes_in(names);
  if (!legends.empty()) given = best_fitting(legends, codes);
  if (given.size() != bands.size())
    std::erase_if(given, [](const LandClass& entry) { return means_no_class(entry.name); });
  if (names.empty() && !given.empty() && given.size() != bands.size())
    throw bad_input("{}: has {} classes, and {} has {} bands with no names to match them by", legend_path,
                    given.size(), image.name(), bands.size());
  const bool lacks_codes =
      !given.empty() && std::ranges::any_of(codes, [&](int code) { return index_of_code(given, code) < 0; });
  const bool counts_places = lacks_codes && are_places(codes) && given.size() == codes.size();
  if (lacks_codes) {
    warnings.push_back(fmt::format(
        "{}: lacks some of the numbers of the bands of {} ({}), so {}", legend_path, image.name(),
        fmt::join(codes, ", "),
        counts_places ? "they are taken to count its classes in order" : "those classes have no names"));
  }

  Legend own;
  for (int b = 0; b < count(bands); ++b) {
    const int k = given.empty()   ? -1
                  : names.empty() ? b
                  : counts_places ? codes[b] - std::ranges::min(codes)
                  : codes.empty() ? index_of_name(given, names[b])
                                  : index_of_code(given, codes[b]);
    if (k < 0 && !given.empty() && codes.empty())
      throw bad_input("{}: lacks \"{}\", which is band {} of {}", legend_path, names[b], bands[b] + 1,
                      image.name());
    own.push_back(k >= 0          ? given[k]
                  : codes.empty() ? LandClass{b + 1, names.empty() ? "" : names[b]}
                                  : LandClass{codes[b]});
    if (index_of_code(own, own.back().code) != b)
      throw bad_input("{}: has two bands for {}", image.name(), own.back().describe());
    understood += fmt::format("{}{} is {}", b == 0 ? "" : ", ", describe_band(image.band_names(), bands[b]),
                              own.back().describe());
  }
  std::vector<int> order(bands.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int b) { return own[b].code; });
  for (int& b : order) {
    classes.push_back(own[b]);
    b = bands[b];
  }
  bands = order;
}

ClassBands ClassBands::logged(const Image& image, const LabelInput& input, Log& log) {
  std::vector<std::string> warnings;
  ClassBands meaning(
      image,
      input.legend.empty() ? std::vector<Legend>() : read_legend_choices(input.legend, input.encoding, warnings),
      input.legend);
  warnings.insert(warnings.end(), meaning.warnings.begin(), meaning.warnings.end());
  for (const std::string& warning : warnings) log.warn(warning);
  log.note(fmt::format("{}: {}", image.name(), meaning.understood));
  return meaning;
}

WantedBands ClassBands::of_tiles(const std::vector<std::string>& paths) {
  WantedBands all{{}, "the other tiles", true};
  std::size_t fewest = SIZE_MAX;
  std::set<std::array<double, 6>> places;
  for (const std::string& path : paths.size() > 1 ? paths : Names()) {
    const Stack tile(path, {.alpha = Alpha::data});
    const Names names = tile.band_names();
    if (names.size() < 2 || !tell_apart(names) || !places.insert(tile.finest_grid().transform).second) return {};
    fewest = std::min(fewest, names.size());
    std::ranges::copy_if(names, std::back_inserter(all.names), [&](const std::string& name) {
      return std::ranges::count(all.names, fold(name), [](const std::string& known) { return fold(known); }) == 0;
    });
  }
  return all.names.size() > fewest ? all : WantedBands();
}

}  // namespace potters
