#include "geo/imagery/compositor.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/machine.hpp"

namespace potters {
namespace {

/// Not a number if there are none.
float median_of(std::vector<float>& values) {
  if (values.empty()) return NAN;
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

/// Reflectance below zero is noise, and would let the quotient take any size.
float normalised_difference(float plus, float minus) {
  if (std::isnan(plus)) return NAN;
  plus = std::max(plus, 0.0F);
  minus = std::max(minus, 0.0F);
  return plus + minus > 0 ? (plus - minus) / (plus + minus) : 0;
}

}  // namespace

int place_of_band(const std::vector<std::string>& bands, const std::string& key, const Scene& scene) {
  const auto is_it = [&](const std::string& band) { return band_key(band, scene.sensor) == key; };
  return static_cast<int>(std::ranges::find_if(bands, is_it) - bands.begin());
}

bool Season::contains(const std::string& day) const {
  return dates.empty() || std::ranges::any_of(dates, [&](const DateRange& range) { return range.contains(day); });
}

Compositor::Compositor(std::vector<PlacedScene> scenes, BandRecipe recipe, std::vector<Season> seasons,
                       std::vector<SpectralIndex> indices, GeoGrid grid)
    : scenes_(std::move(scenes)),
      recipe_(std::move(recipe)),
      seasons_(std::move(seasons)),
      indices_(std::move(indices)),
      grid_(std::move(grid)) {
  for (int s = 0; s < count(scenes_); ++s) {
    const auto twin =
        static_cast<int>(std::ranges::find(scenes_, scenes_[s].grid, &PlacedScene::grid) - scenes_.begin());
    footprints_.push_back(twin < s ? footprints_[twin]
                                   : Resampler(scenes_[s].grid, grid_, scenes_[s].scene.name).footprint());
  }
}

bool Compositor::may_cover(const Window& window) const {
  return std::ranges::any_of(footprints_,
                             [&](const Window& footprint) { return !footprint.intersection(window).empty(); });
}

std::int64_t Compositor::thread_bytes(const TileGrid& grid, const std::vector<TileId>& tiles) {
  constexpr std::int64_t kDecodingBytes = 32 << 20;  // GDAL's cache, and a block on its way to the scratch file.
  std::int64_t most_values = 0;
  for (const TileId tile : tiles) {
    const Window window = grid.window(tile);
    for (const Season& season : seasons_) {
      std::set<std::string_view> seen;
      for (int s = 0; s < count(scenes_); ++s) {
        if (!footprints_[s].intersection(window).empty() && season.contains(scenes_[s].scene.date))
          seen.insert(scenes_[s].scene.observation);
      }
      const int patches = count(seen) + count(seasons_) + 3;
      most_values = std::max(most_values, window.area() * patches * (count(recipe_.bands) + 2));
    }
  }
  return most_values * std::int64_t{sizeof(float)} + kDecodingBytes + 2 * reader(0)->open_bytes();
}

std::shared_ptr<const SceneReader> Compositor::reader(int scene) {
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = std::ranges::find(open_, scene, &decltype(open_)::value_type::first);
        found != open_.end()) {
      open_.splice(open_.begin(), open_, found);
      return found->second;
    }
  }
  auto opened = std::make_shared<const SceneReader>(scenes_[scene].scene, recipe_, grid_);
  // Each thread may open each file of a scene.
  const auto most_open = std::clamp<std::int64_t>(
      std::min(open_file_limit() / 2 / (count(recipe_.bands) + 1), open_room_ / opened->open_bytes()) /
          thread_count(),
      1, 256);
  const std::lock_guard lock(mutex_);
  open_.emplace_front(scene, opened);
  if (count(open_) > most_open) open_.pop_back();
  return opened;
}

// Scenes of one overpass, be they neighbouring tiles, halves of a tile or reprocessings, make one observation.
std::vector<Patch> Compositor::observations(const Season& season, const Window& window, BlockCache& blocks) {
  std::vector<Patch> found;
  const std::string* current = nullptr;
  for (int s = 0; s < count(scenes_); ++s) {
    const Scene& scene = scenes_[s].scene;
    if (!season.contains(scene.date) || footprints_[s].intersection(window).empty()) continue;
    if (current == nullptr || *current != scene.observation) {
      current = &scene.observation;
      found.push_back(reader(s)->read(window, blocks));
      continue;
    }
    Patch& merged = found.back();
    if (merged.valid_pixels() == merged.pixels()) continue;
    const Patch more = reader(s)->read(window, blocks);
    for (int p = 0; p < merged.pixels(); ++p) {
      if (merged.valid[p] != 0) continue;
      merged.valid[p] = more.valid[p];
      for (int b = 0; b < merged.bands; ++b) merged.band(b)[p] = more.band(b)[p];
    }
  }
  return found;
}

Patch Compositor::make(const Window& window, BlockCache& blocks) {
  const int bands = count(recipe_.bands);
  const int per_season = bands + count(indices_);
  const int red = place_of_band(recipe_.bands, "red", scenes_.front().scene);
  Patch patch(window, count(seasons_) * (per_season + 1));
  std::ranges::fill(patch.valid, 1);

  std::vector<const Patch*> clear;
  std::vector<float> values;
  for (int s = 0; s < count(seasons_); ++s) {
    const std::vector<Patch> seen = observations(seasons_[s], window, blocks);
    const auto out = [&](int band) { return patch.band(s * per_season + band); };
    const std::span<float> counts = patch.band(count(seasons_) * per_season + s);
    for (int p = 0; p < patch.pixels(); ++p) {
      clear.clear();
      for (const Patch& observation : seen) {
        if (observation.valid[p] != 0 && observation.band(bands)[p] != 0) clear.push_back(&observation);
      }
      counts[p] = static_cast<float>(clear.size());
      for (int b = 0; b < bands; ++b) {
        values.clear();
        for (const Patch* observation : clear) values.push_back(observation->band(b)[p]);
        out(b)[p] = median_of(values);
      }
      for (int i = 0; i < count(indices_); ++i)
        out(bands + i)[p] = normalised_difference(out(indices_[i].plus)[p], out(indices_[i].minus)[p]);
    }
    pixels_ += patch.pixels() - std::ranges::count(counts, 0.0F);
    if (red < bands) negative_red_ += std::ranges::count_if(out(red), [](float value) { return value < 0; });
  }
  return patch;
}

}  // namespace potters
