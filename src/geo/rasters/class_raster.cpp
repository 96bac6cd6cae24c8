#include "geo/rasters/class_raster.hpp"

#include <fmt/ranges.h>
#include <algorithm>
#include <array>
#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/bands/band_matching.hpp"

namespace potters {

namespace {

bool is_named_for_classes(std::string name) {
  constexpr std::array kOfClasses{"class", "classes", "classification", "label", "labels", "landcover",
                                  "cover", "lc",      "lulc",           "map"};
  constexpr std::array kOfOthers{"confidence", "probability", "prob",    "quality",  "qa",         "qc",
                                 "flag",       "count",       "percent", "fraction", "uncertainty"};
  std::ranges::replace_if(
      name, [](char c) { return c == '_' || c == '-' || c == '.'; }, ' ');
  const std::vector<std::string> words = split(fold(name), ' ');
  return std::ranges::find_first_of(words, kOfClasses) != words.end() &&
         std::ranges::find_first_of(words, kOfOthers) == words.end();
}

/// Whether each band but the first has values from 0 to 100, and many more of them than the first.
bool others_are_percentages(const std::vector<Raster>& bands) {
  constexpr int kProbes = 5;
  constexpr int kReach = 32;
  std::vector<std::set<float>> values(bands.size());
  for (int b = 0; b < count(bands); ++b) {
    const Window all = bands[b].grid().extent();
    for_each_pixel({0, 0, kProbes, kProbes}, [&](int i, int j) {
      const Patch patch = bands[b].read(
          Window{all.width / (2 * kProbes) * (2 * i + 1), all.height / (2 * kProbes) * (2 * j + 1), 1, 1}.grown(
              kReach));
      for (int p = 0; p < patch.pixels(); ++p) {
        if (patch.valid[p] != 0) values[b].insert(patch.values[p]);
      }
    });
    if (b > 0 && (values[b].size() <= 2 * values[0].size() || *values[b].begin() < 0 || *values[b].rbegin() > 100))
      return false;
  }
  return true;
}

}  // namespace

Raster open_class_raster(const std::string& path, const ClassBandChoice& choice,
                         std::vector<std::string>& warnings) {
  const std::vector<Raster> rasters = Raster::open_all(path, {.apply_scale = false, .scratch = choice.scratch});
  if (rasters.size() == 1 && rasters.front().bands().size() == 1) return rasters.front();
  std::vector<Raster> bands;
  std::vector<std::string> names;
  for (const Raster& raster : rasters) {
    for (int b = 0; b < count(raster.bands()); ++b) {
      bands.push_back(raster.only(b));
      names.push_back(raster.bands()[b].name);
    }
  }
  std::vector<int> all;
  std::vector<int> fitting;
  for (int b = 0; b < count(names); ++b) {
    all.push_back(b);
    if (choice.layer.empty() ? is_named_for_classes(names[b]) : fold(names[b]) == fold(choice.layer))
      fitting.push_back(b);
  }
  if (!choice.layer.empty()) {
    if (const auto number = parse_integer(choice.layer); fitting.empty() && number >= 1 && number <= count(names))
      return bands[*number - 1];
    if (fitting.size() == 1) return bands[fitting.front()];
    throw bad_input("{}: has no one band \"{}\"; give a name or a number of {}", path, choice.layer,
                    describe_bands(names, all));
  }
  constexpr int kMostProbed = 4;
  if (fitting.empty() && count(bands) <= kMostProbed && others_are_percentages(bands)) fitting = {0};
  const std::string remedy = choice.option.empty() ? "gdal_translate -b" : choice.option;
  if (fitting.size() != 1)
    throw bad_input("{}: has {} bands, but {}; {} chooses among {}", path, bands.size(), choice.rule, remedy,
                    describe_bands(names, all));
  warnings.push_back(fmt::format("{}: of its {} bands, {} is taken to hold the classes; {} chooses another", path,
                                 bands.size(), describe_band(names, fitting.front()), remedy));
  return bands[fitting.front()];
}

}  // namespace potters
