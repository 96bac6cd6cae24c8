#include "geo/image.hpp"

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/numbers.hpp"
#include "core/unicode.hpp"

namespace potters {

namespace {

/// "B04" for scene_B04.tif; empty if the name does not end so.
std::string band_in_file_name(const std::string& path) {
  const std::string stem = std::filesystem::path(path).stem().string();
  const std::string word = stem.substr(stem.find_last_of("_-. ") + 1);
  return word.size() > 1 && word.size() <= 3 && (word[0] == 'B' || word[0] == 'b') && word[1] >= '0' &&
                 word[1] <= '9'
             ? word
             : "";
}

}  // namespace

Image::Image(const ImageInput& input) {
  if (input.paths.empty()) throw bad_input("no image was given");
  for (const std::string& path : input.paths) {
    for (const std::string& part : Raster::expand(path)) {
      const Raster& raster = rasters_.emplace_back(part, Raster::Options{input.nodata, input.alpha});
      places_.resize(places_.size() + raster.bands().size());
      warnings_.insert(warnings_.end(), raster.warnings().begin(), raster.warnings().end());
    }
  }
  std::iota(places_.begin(), places_.end(), 0);
  if (count(places_) > kMaxBands) {
    throw bad_input("{}: has {} bands, and the limit is {}", input.paths.front(), places_.size(), kMaxBands);
  }

  area_.emplace(input.grid.empty() ? finest_grid() : Raster(input.grid, {}).grid(), input.aoi);
  for (const Raster& raster : rasters_) {
    const Resampler& resampler = resamplers_.emplace_back(raster.grid(), grid(), raster.path());
    if (resampler.footprint().empty()) {
      throw bad_input(
          "{}: lies at {}, outside the image at {}. Several files stack as bands; to join them side by "
          "side, use gdalbuildvrt",
          raster.path(), raster.grid().describe(), grid().describe());
    }
    if (!resampler.aligned()) {
      warnings_.push_back(
          fmt::format("{}: is warped by nearest neighbour onto the grid of {} x {} pixels at {}; --grid "
                      "chooses another",
                      raster.path(), grid().width, grid().height, grid().describe()));
    }
  }
}

GeoGrid Image::finest_grid() const {
  const GeoGrid* finest = &rasters_.front().grid();
  for (const Raster& raster : rasters_) {
    const GeoGrid& grid = raster.grid();
    if (grid.transform == finest->transform || !grid.georeferenced()) continue;
    const auto pixel = grid.cropped({grid.width / 2, grid.height / 2, 1, 1}).bounds_on(*finest);
    if (pixel && (pixel->east - pixel->west) * (pixel->north - pixel->south) < 0.8) finest = &grid;
  }
  return *finest;
}

std::vector<std::string> Image::band_names() const {
  std::vector<std::string> names(places_.size());
  const int* place = places_.data();
  for (const Raster& raster : rasters_) {
    for (const BandInfo& band : raster.bands()) {
      names[*place++] =
          band.name.empty() && raster.bands().size() == 1 ? band_in_file_name(raster.path()) : band.name;
    }
  }
  return names;
}

void Image::match_bands(const std::vector<std::string>& names, const std::string& model_name) {
  if (bands() != count(names)) {
    throw bad_input("{}: has {} band{}, but {} has {}", name(), bands(), bands() == 1 ? "" : "s", model_name,
                    names.size());
  }
  std::vector<std::string> own = band_names();
  std::vector<std::string> wanted = names;
  for (auto* list : {&own, &wanted})
    std::ranges::transform(*list, list->begin(), [](const auto& n) { return fold(n); });

  // Repeated names, as in a stack of dates, are matched in the order they come.
  std::vector<int> places;
  bool misplaced = false;
  for (int b = 0; b < bands(); ++b) {
    const auto found = std::ranges::find(wanted, own[b]);
    if (own[b].empty() || found == wanted.end()) continue;
    places.push_back(static_cast<int>(found - wanted.begin()));
    misplaced |= places.back() != b;
    found->clear();
  }
  if (!misplaced) return;
  if (count(places) == bands()) {
    warnings_.push_back(
        fmt::format("{}: its bands are matched to those of {} by name, not by order", name(), model_name));
    for (int& place : places_) place = places[place];
  } else {
    // As between two sensors that number the same bands differently.
    warnings_.push_back(fmt::format(
        "{}: its bands ({}) are taken in order, though some of their names have other places in {} ({})", name(),
        fmt::join(band_names(), ", "), model_name, fmt::join(names, ", ")));
  }
}

std::string Image::name() const {
  const std::string& first = rasters_.front().path();
  return rasters_.size() == 1 ? first : fmt::format("{} and {} more", first, rasters_.size() - 1);
}

Patch Image::read(const Window& window) const {
  const Window inside = window.intersection(extent());
  if (inside.empty()) return {window, bands()};
  if (inside != window) return read(inside).cropped(window);

  const auto read_raster = [&](int r) {
    return resamplers_[r].read(window, count(rasters_[r].bands()),
                               [&](const Window& w) { return rasters_[r].read(w); });
  };
  Patch patch;
  if (rasters_.size() == 1 && std::ranges::is_sorted(places_)) {
    patch = read_raster(0);
  } else {
    patch = Patch(window, bands());
    std::ranges::fill(patch.valid, 1);
    const int* place = places_.data();
    for (int r = 0; r < count(rasters_); ++r) {
      const Patch part = read_raster(r);
      std::ranges::transform(patch.valid, part.valid, patch.valid.begin(), std::bit_and{});
      for (int b = 0; b < part.bands; ++b) std::ranges::copy(part.band(b), patch.band(*place++).begin());
    }
  }
  area_->mask(patch);
  return patch;
}

Patch Image::coarse_mask(const Window& window, int step) const {
  if (step == 1) return read(window);
  Patch patch(window, 0);
  std::ranges::fill(patch.valid, 1);
  for (int r = 0; r < count(rasters_); ++r) {
    const auto& aligned = resamplers_[r].aligned();
    if (!aligned) continue;
    const Window fine{window.x * step + aligned->x, window.y * step + aligned->y, window.width * step,
                      window.height * step};
    const Window inside = fine.intersection(rasters_[r].grid().extent());
    const Window coarse =
        window.intersection({window.x + (inside.x - fine.x) / step, window.y + (inside.y - fine.y) / step,
                             divide_up(inside.width, step), divide_up(inside.height, step)});
    std::vector<std::uint8_t> mask(patch.valid.size());
    if (!coarse.empty())
      copy_overlap(rasters_[r].coarse_mask(inside, coarse.width, coarse.height).data(), coarse, mask.data(),
                   window);
    for (int p = 0; p < patch.pixels(); ++p) patch.valid[p] &= mask[p] != 0 ? 1 : 0;
  }
  area_->mask(patch, step);
  return patch;
}

bool Image::may_hold_data(const Window& w) const {
  for (int r = 0; r < count(rasters_); ++r) {
    const auto& aligned = resamplers_[r].aligned();
    if (w.intersection(resamplers_[r].footprint()).empty()) return false;
    if (aligned && !rasters_[r].may_hold_data({w.x + aligned->x, w.y + aligned->y, w.width, w.height}))
      return false;
  }
  return area_->may_cover(w);
}

void Image::close() const {
  for (const Raster& raster : rasters_) raster.close();
}

std::string describe_band(const std::vector<std::string>& names, int band) {
  return names[band].empty() ? fmt::format("band {}", band + 1)
                             : fmt::format("band {} ({})", band + 1, names[band]);
}

}  // namespace potters
