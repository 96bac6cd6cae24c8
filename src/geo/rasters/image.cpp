#include "geo/rasters/image.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "base/files/files.hpp"
#include "base/parallel/machine.hpp"
#include "geo/bands/band_table.hpp"
#include "geo/gdal/array_sources.hpp"
#include "geo/rasters/mosaic.hpp"
#include "geo/rasters/tile_checks.hpp"

namespace potters {
namespace {

/// -1 for a pixel that is not valid.
std::vector<int> bands_present(const Patch& patch) {
  std::vector<int> present(patch.pixels());
  for (int b = 0; b < patch.bands; ++b)
    std::ranges::transform(patch.band(b), present, present.begin(),
                           [](float value, int sum) { return sum + (std::isnan(value) ? 0 : 1); });
  std::ranges::transform(patch.valid, present, present.begin(),
                         [](std::uint8_t valid, int sum) { return valid != 0 ? sum : -1; });
  return present;
}

/// The names of the bands that are not bad. Where some are, a band with no name is known by its place in the file.
std::vector<std::string> names_of_good(const Stack& tile) {
  const std::vector<std::string> all = tile.band_names();
  const std::vector<int> bad = tile.bad_bands();
  std::vector<std::string> names;
  for (int b = 0; b < count(all); ++b) {
    const bool is_plain = all[b].empty() || fold(all[b]) == fmt::format("band {}", b + 1);
    if (std::ranges::count(bad, b) == 0)
      names.push_back(is_plain && !bad.empty() ? fmt::format("channel {}", b + 1) : all[b]);
  }
  return names;
}

/// As `match_bands`, but a bad band has no place.
std::vector<int> match_good_bands(const Stack& tile, const WantedBands& wanted,
                                  std::vector<std::string>& warnings) {
  const std::vector<int> bad = tile.bad_bands();
  if (bad.empty()) return match_bands(tile.band_names(), tile.name(), wanted, warnings);
  warnings.push_back(fmt::format("{}: its list of bad bands (bbl) leaves out {}", tile.name(),
                                 describe_bands(tile.band_names(), bad)));
  const bool wants_all = tile.bands() == count(wanted.names);
  std::vector<int> places =
      match_bands(wants_all ? tile.band_names() : names_of_good(tile), tile.name(), wanted, warnings);
  for (const int b : bad) (wants_all ? places[b] : *places.insert(places.begin() + b, 0)) = -1;
  return places;
}

}  // namespace

Image::Image(const ImageInput& input, const ScratchSpace& scratch, const WantedBands& wanted, const GeoGrid* given)
    : complete_pixels_(input.complete_pixels) {
  if (input.paths.empty()) throw bad_input("no image was given");
  std::vector<Stack> files;
  std::vector<std::string> warnings;
  for (const std::string& path : input.paths) {
    const Stack& file = files.emplace_back(
        path,
        Raster::Options{
            .nodata = input.nodata, .alpha = input.alpha, .keeps_gaps = !complete_pixels_, .scratch = scratch});
    for (const Raster& raster : file.rasters())
      warnings.insert(warnings.end(), raster.warnings().begin(), raster.warnings().end());
    if (input.paths.size() > 1) file.close();
  }
  tiles_ = arrange_files(std::move(files), wanted, warnings);
  band_names_ =
      wanted.names.empty() ? names_of_good(tiles_.front()) : std::vector<std::string>(wanted.names.size());
  if (bands() > kMaxBands)
    throw bad_input("{}: has {} bands, and the limit is {}", input.paths.front(), bands(), kMaxBands);

  area_.emplace(given != nullptr     ? *given
                : input.grid.empty() ? mosaic_grid(tiles_)
                                     : Raster::grid_of(input.grid),
                input.aoi, scratch);
  require_usable_size(grid(), name());
  const WantedBands common = wanted.names.empty() ? WantedBands{band_names_, tiles_.front().name()} : wanted;
  for (Stack& tile : tiles_) place_tile(tile, common, warnings);
  if (std::ranges::all_of(tiles_, [](const Stack& tile) { return tile.footprint().empty(); }))
    throw bad_input("{}: lies at {}, outside the image at {}", name(), tiles_.front().finest_grid().describe(),
                    grid().describe());

  // Thousands of tiles can have the same fault.
  std::map<std::string, int> repeats;
  const auto fault = [](const std::string& warning) { return warning.substr(warning.find(": ") + 1, 20); };
  for (const std::string& warning : warnings) ++repeats[fault(warning)];
  for (const std::string& warning : warnings) {
    int& times = repeats[fault(warning)];
    if (times > 0)
      warnings_.push_back(times > 3 ? fmt::format("{} (and likewise {} more)", warning, std::exchange(times, 0) - 1)
                                    : warning);
  }
}

void Image::place_tile(Stack& tile, const WantedBands& wanted, std::vector<std::string>& warnings) {
  const std::vector<std::string> names = tile.band_names();
  const std::vector<int> places = match_good_bands(tile, wanted, warnings);
  if (complete_pixels_ && count(places) - std::ranges::count(places, -1) < bands()) {
    throw bad_input(
        "{}: has {} bands and lacks some of the {} of {}, so no pixel has them all, which --preset published and "
        "--complete-pixels need",
        tile.name(), names.size(), bands(), wanted.owner);
  }
  for (int b = 0; b < bands(); ++b) {
    const auto own = std::ranges::find(places, b);
    if (band_names_[b].empty())
      band_names_[b] = own == places.end() ? wanted.names[b] : names[own - places.begin()];
  }

  const std::vector<BandName> meanings = read_band_names(names);
  for (int b = 0; b < count(names); ++b) {
    if (places[b] < 0 || !is_quality_band(meanings[b].band)) continue;
    warnings.push_back(
        fmt::format("{}: its {} holds quality flags, not a measurement, yet is used as a band; leave it out, or "
                    "let `potters composite` mask by it",
                    tile.name(), describe_band(names, b)));
  }

  tile.place(grid(), places, bands());
  for (int r = 0; r < count(tile.rasters()); ++r) {
    const std::string& path = tile.rasters()[r].path();
    const Resampler& resampler = tile.resamplers()[r];
    if (resampler.footprint().empty() && !tile.footprint().empty())
      throw bad_input("{}: lies at {}, outside the image at {}", path, tile.rasters()[r].grid().describe(),
                      grid().describe());
    if (!resampler.aligned() && !resampler.footprint().empty()) {
      warnings.push_back(fmt::format(
          "{}: is warped by nearest neighbour onto the grid of {} x {} pixels at {}; --grid chooses another", path,
          grid().width, grid().height, grid().describe()));
    }
    if (2 * resampler.footprint().area() < tile.footprint().area()) {
      warnings.push_back(fmt::format("{}: covers only {:.0f}% of the image that it is stacked on, so elsewhere {}",
                                     path, 100 * ratio(resampler.footprint().area(), tile.footprint().area()),
                                     complete_pixels_ ? "nothing is mapped" : "its bands are gaps"));
    }
  }
}

std::string Image::compare_tiles(const Communicator& comm) const {
  if (tiles_.size() == 1) return {};
  const TileOpener open = [this](int t) -> const Stack& { return use(tiles_[t]); };
  const std::string warning = compare_units(comm, tiles_, open);
  return warning.empty() ? compare_overlaps(comm, tiles_, open) : warning;
}

std::vector<std::string> Image::band_files() const {
  std::vector<std::string> stems;
  for (const Raster& raster : tiles_.front().rasters()) stems.push_back(fs::path(raster.path()).stem().string());
  return count(stems) == bands() ? stems : std::vector<std::string>();
}

bool Image::has_nodata(double value) const {
  const std::vector<Raster>& rasters = tiles_.front().rasters();
  return std::ranges::any_of(rasters, [=](const Raster& raster) { return raster.bands().front().nodata == value; });
}

std::string Image::name() const {
  return tiles_.size() == 1
             ? tiles_.front().name()
             : fmt::format("{} and {} more", tiles_.front().rasters().front().path(), tiles_.size() - 1);
}

std::string Image::explain_emptiness() const {
  return fmt::format("{}: has no pixel that is valid in {} band", name(), complete_pixels_ ? "every" : "any");
}

double Image::as_stored(double value) const {
  const BandInfo& band = tiles_.front().rasters().front().bands().front();
  const double stored = (value - band.offset) / band.scale;
  return band.whole_numbers ? std::round(stored) + 0.0 : stored;
}

std::int64_t Image::most_open(const Stack& tile) const {
  // Every thread may come to have each open.
  const std::int64_t by_files = open_file_limit() / (4 * thread_count() * count(tile.rasters()));
  const std::int64_t by_memory = std::max<std::int64_t>((32 << 20) / tile.open_bytes(), thread_count());
  return std::min<std::int64_t>(count(tiles_),
                                std::clamp<std::int64_t>(std::min(by_files, by_memory), 2, 8 + 4 * thread_count()));
}

bool Image::has_wide_strips() const {
  return std::ranges::any_of(
      tiles_, [](const Stack& tile) { return std::ranges::any_of(tile.rasters(), &Raster::has_wide_strips); });
}

bool Image::in_memory() const { return array_at(tiles_.front().rasters().front().path()) != nullptr; }

std::int64_t Image::reader_bytes() const {
  const Stack& tile = tiles_.front();
  return tile.rasters().front().cache_bytes() + most_open(tile) * tile.open_bytes();
}

const Stack& Image::use(const Stack& tile) const {
  if (tiles_.size() == 1) return tile;
  const std::int64_t most = most_open(tile);
  const std::lock_guard lock(mutex_);
  std::erase(open_, &tile);
  open_.push_back(&tile);
  for (; count(open_) > most; open_.pop_front()) open_.front()->close();
  return tile;
}

Patch Image::read(const Window& window) const {
  const Window inside = window.intersection(extent());
  if (inside.empty()) return {window, bands()};
  if (inside != window) return read(inside).cropped(window);

  Patch patch = tiles_.size() == 1 ? tiles_.front().read(window) : Patch(window, bands());
  std::vector<int> present(tiles_.size() == 1 ? 0 : window.area(), -1);
  for (const Stack& tile : tiles_) {
    const Window common = window.intersection(tile.footprint());
    if (tiles_.size() == 1 || common.empty()) continue;
    Patch part = use(tile).read(common);
    const std::vector<int> offered = bands_present(part);
    if (common == window && part.valid_pixels() == part.pixels() && std::ranges::max(present) < 0) {
      patch = std::move(part);
      present = offered;
      continue;
    }
    std::vector<int> from;
    std::vector<int> to;
    for_each_pixel(common, [&](int x, int y) {
      if (offered[common.index(x, y)] <= present[window.index(x, y)]) return;
      from.push_back(static_cast<int>(common.index(x, y)));
      to.push_back(static_cast<int>(window.index(x, y)));
      present[to.back()] = offered[from.back()];
    });
    patch.scatter(to, part.gather(from));
  }
  area_->mask(patch);
  return patch;
}

Patch Image::coarse_mask(const Window& window, int step) const {
  if (step == 1) return read(window);
  Patch patch(window, 0);
  const Window fine{window.x * step, window.y * step, window.width * step, window.height * step};
  for (const Stack& tile : tiles_) {
    if (!fine.intersection(tile.footprint()).empty())
      std::ranges::transform(patch.valid, use(tile).coarse_mask(window, step), patch.valid.begin(), std::bit_or{});
  }
  area_->mask(patch, step);
  return patch;
}

bool Image::may_hold_data(const Window& window) const {
  return area_->may_cover(window) && std::ranges::any_of(tiles_, [&](const Stack& tile) {
           return !window.intersection(tile.footprint()).empty() && use(tile).may_hold_data(window);
         });
}

void Image::close() const {
  for (const Stack& tile : tiles_) tile.close();
}

}  // namespace potters
