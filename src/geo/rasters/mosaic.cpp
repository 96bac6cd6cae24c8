#include "geo/rasters/mosaic.hpp"

#include <algorithm>
#include <map>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/files.hpp"
#include "geo/bands/band_table.hpp"

namespace potters {
namespace {

double area_of(const Box& box) { return std::max(0.0, box.east - box.west) * std::max(0.0, box.north - box.south); }

double common_area(const Box& a, const Box& b) {
  return area_of(
      {std::max(a.west, b.west), std::max(a.south, b.south), std::min(a.east, b.east), std::min(a.north, b.north)});
}

Box bounds_of(const Stack& file, const GeoGrid& grid) {
  const auto box = file.finest_grid().bounds_on(grid);
  if (!box)
    throw bad_input("{}: lies at {}, which has no place at {}", file.name(), file.finest_grid().describe(),
                    grid.describe());
  return *box;
}

/// Whether each file is an image by itself: it has the model's bands, or the same named ones as all the others.
bool each_is_whole(const std::vector<Stack>& files, const WantedBands& wanted) {
  if (wanted.may_lack) return true;
  const int bands = count(wanted.names);
  const std::vector<std::string> first = files.front().band_names();
  std::vector<std::string> twice = first;
  twice.insert(twice.end(), first.begin(), first.end());
  const bool named_once =
      count_named(first, wanted) > 1 && count_named(twice, wanted) == count_named(first, wanted);
  return bands > 0 && std::ranges::all_of(files, [&](const Stack& file) {
           return file.bands() == bands || count_named(file.band_names(), wanted) == bands ||
                  (named_once && file.band_names() == first && file.bands() * count(files) != bands);
         });
}

std::string same_ground_warning(const Stack& later, const Stack& earlier) {
  return fmt::format(
      "{}: covers the same ground as {}, and each has all the bands, so each pixel comes from the first that has "
      "most of them; `potters composite` blends dates",
      later.name(), earlier.name());
}

/// Some files of one band, by their folder and by what their names have besides the band.
std::vector<std::vector<int>> by_product(const std::vector<Stack>& files, const std::vector<int>& places) {
  std::map<std::string, int> numbers;
  std::vector<std::vector<int>> products;
  for (const int f : places) {
    const fs::path path = files[f].name();
    const BandInFileName named = band_in_file_name(path.stem().string()).value_or(BandInFileName());
    const int number =
        numbers.try_emplace(path.parent_path() / (named.scene + named.rest), count(numbers)).first->second;
    products.resize(numbers.size());
    products[number].push_back(f);
  }
  return products;
}

/// The places of the files of one band that cover the same ground; nothing unless each such group is a whole image.
/// Tiles that overlap would otherwise be taken for further bands of each other.
std::vector<std::vector<int>> tiles_of_bands(const std::vector<Stack>& files, const WantedBands& wanted,
                                             std::vector<std::string>& warnings) {
  const GeoGrid frame = files.front().finest_grid();
  const auto is_placed_band = [](const Stack& file) {
    return file.bands() == 1 && file.finest_grid().georeferenced();
  };
  if (!std::ranges::all_of(files, is_placed_band)) return {};
  std::vector<std::vector<int>> groups;
  std::vector<Box> boxes;
  double most_shared = 0;
  for (int f = 0; f < count(files); ++f) {
    const Box box = bounds_of(files[f], frame);
    const auto shared = [&](const Box& other) {
      return common_area(box, other) / std::max(area_of(box), area_of(other));
    };
    const auto twin = std::ranges::max_element(boxes, {}, shared);
    if (twin != boxes.end() && shared(*twin) > 0.98) {
      groups[twin - boxes.begin()].push_back(f);
      continue;
    }
    if (twin != boxes.end()) most_shared = std::max(most_shared, shared(*twin));
    groups.push_back({f});
    boxes.push_back(box);
  }
  const auto is_whole = [&](const std::vector<int>& group) {
    // With no model to count the bands by, two dates of nearly the same ground are a time series.
    if (wanted.names.empty()) return group.size() > 1 && group.size() == groups.front().size() && most_shared < 0.9;
    std::vector<std::string> names;
    for (const int f : group) names.push_back(files[f].band_names().front());
    return names.size() == wanted.names.size() || count_named(names, wanted) == count(wanted.names);
  };
  std::vector<std::vector<int>> tiles;
  for (const std::vector<int>& group : groups) {
    const std::vector<std::vector<int>> products = by_product(files, group);
    if (wanted.names.empty() || group.size() <= wanted.names.size() || !std::ranges::all_of(products, is_whole)) {
      tiles.push_back(group);
      continue;
    }
    tiles.insert(tiles.end(), products.begin(), products.end());
    if (products.size() > 1)
      warnings.push_back(same_ground_warning(files[products[1].front()], files[group.front()]));
  }
  if (tiles.size() == 1 || !std::ranges::all_of(tiles, is_whole)) tiles.clear();
  return tiles;
}

}  // namespace

std::vector<Stack> arrange_files(std::vector<Stack> files, const WantedBands& wanted,
                                 std::vector<std::string>& warnings) {
  if (files.size() == 1) return files;
  std::vector<Stack> stacks;
  for (const std::vector<int>& group : tiles_of_bands(files, wanted, warnings)) {
    stacks.push_back(std::move(files[group.front()]));
    for (const int f : std::span(group).subspan(1)) stacks.back().append(std::move(files[f]));
  }
  if (!stacks.empty()) return stacks;
  const bool whole = each_is_whole(files, wanted);
  const GeoGrid frame = files.front().finest_grid();
  std::vector<Box> boxes;
  for (Stack& file : files) {
    const bool placed = frame.georeferenced() && file.finest_grid().georeferenced();
    if (whole && !placed)
      throw bad_input(
          "{}: is one of several tiles, each with all the bands of {}, but they are not all georeferenced",
          file.name(), wanted.owner);
    const Box box = placed ? bounds_of(file, frame) : Box{0, 0, 1.0 * frame.width, 1.0 * frame.height};
    const auto shared = [&](const Box& other) {
      return common_area(box, other) / std::min(area_of(box), area_of(other));
    };
    const auto twin =
        std::ranges::find_if(boxes, [&](const Box& other) { return shared(other) > (whole ? 0.99 : 0.5); });
    if (twin != boxes.end() && whole) {
      warnings.push_back(same_ground_warning(file, stacks[twin - boxes.begin()]));
    } else if (twin != boxes.end()) {
      Stack& stack = stacks[twin - boxes.begin()];
      if (shared(*twin) < 0.9) {
        warnings.push_back(
            fmt::format("{}: shares only {:.0f}% of its ground with {}, and is stacked on it as further bands; if "
                        "they are tiles, join them with gdalbuildvrt",
                        file.name(), 100 * shared(*twin), stack.name()));
      }
      stack.append(std::move(file));
      continue;
    }
    stacks.push_back(std::move(file));
    boxes.push_back(box);
  }

  const Stack& first = stacks.front();
  for (const Stack& stack : stacks) {
    const bool fits = wanted.names.empty()
                          ? stack.bands() == first.bands()
                          : stack.bands() == count(wanted.names) || (stack.band_names() == first.band_names() &&
                                                                     count_named(stack.band_names(), wanted) > 0);
    if (whole || stacks.size() == 1 || fits) continue;
    const Stack& other = &stack == &first ? stacks[1] : first;
    throw bad_input(
        "{}: lies at {}, mostly outside {} at {}, so they are not bands of one image. Nor are they tiles of a "
        "mosaic, since it has {} bands and {} has {}",
        stack.name(), stack.finest_grid().describe(), other.name(), other.finest_grid().describe(), stack.bands(),
        wanted.names.empty() ? first.name() : wanted.owner,
        wanted.names.empty() ? first.bands() : count(wanted.names));
  }
  return stacks;
}

GeoGrid mosaic_grid(const std::vector<Stack>& tiles) {
  GeoGrid grid = tiles.front().finest_grid();
  if (tiles.size() == 1) return grid;
  std::map<std::string, int> uses;
  for (const Stack& tile : tiles) ++uses[tile.finest_grid().crs];
  for (const Stack& tile : tiles) {
    const GeoGrid own = tile.finest_grid();
    if (uses[own.crs] > uses[grid.crs] || (own.crs == grid.crs && own.finer_than(grid))) grid = own;
  }
  Window all;
  for (const Stack& tile : tiles) all = all.hull(bounds_of(tile, grid).pixels());
  return grid.cropped(all);
}

}  // namespace potters
