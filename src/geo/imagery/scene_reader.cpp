#include "geo/imagery/scene_reader.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"

namespace potters {

Raster BandRecipe::open(const Asset& asset) const {
  Raster raster(asset.path, {.apply_scale = false, .retries = retries});
  if (raster.bands().size() != 1)
    throw bad_input("{}: has {} bands, but a scene has one file a band", asset.path, raster.bands().size());
  return raster;
}

Scaling BandRecipe::scaling_of(const Asset& asset, const BandInfo& tags) const {
  const bool tagged = tags.scale != 1 || tags.offset != 0;
  Scaling found = tagged ? Scaling{tags.scale, tags.offset} : tags.whole_numbers ? asset.presumed : Scaling();
  for (const Scaling& better : {asset.declared, scaling}) {
    if (better.scale) found.scale = better.scale;
    if (better.offset) found.offset = better.offset;
  }
  return found;
}

SceneReader::SceneReader(const Scene& scene, const BandRecipe& recipe, const GeoGrid& grid)
    : bands_(count(recipe.bands)), coding_(scene.mask().empty() ? nullptr : &MaskCoding::named(scene.mask_coding)) {
  for (int b = 0; b < bands_; ++b) add_file(scene.assets.at(scene.find(recipe.bands[b])), b, recipe, grid);
  if (!scene.mask().empty()) add_file(scene.assets.at(scene.mask()), bands_, recipe, grid);
}

void SceneReader::add_file(const Asset& asset, int band, const BandRecipe& recipe, const GeoGrid& grid) {
  Raster raster = recipe.open(asset);
  const Scaling scaling = recipe.scaling_of(asset, raster.bands().front());
  std::vector<double> not_data = band == bands_ ? std::vector<double>() : asset.not_data;
  if (recipe.nodata && band < bands_) not_data.push_back(*recipe.nodata);
  auto group =
      std::ranges::find_if(groups_, [&](const Group& g) { return g.files.front().raster.grid() == raster.grid(); });
  if (group == groups_.end()) group = groups_.insert(group, Group{Resampler(raster.grid(), grid, asset.path), {}});
  group->files.push_back(
      {std::move(raster), band, scaling.scale.value_or(1), scaling.offset.value_or(0), not_data});
}

Patch SceneReader::read(const Window& window, BlockCache& blocks) const {
  Patch patch(window, bands_ + 1);
  std::ranges::fill(patch.valid, 1);
  std::ranges::fill(patch.band(bands_), 1);
  for (const Group& group : groups_) {
    const Patch stack = group.resampler.read(window, count(group.files), [&](const Window& source) {
      Patch all(source, 0);
      std::ranges::fill(all.valid, 1);
      for (const File& file : group.files) {
        const Patch one = blocks.read(file.raster, source);
        std::ranges::transform(all.valid, one.valid, all.valid.begin(), std::bit_and{});
        all.append(one.values);
      }
      return all;
    });
    std::ranges::transform(patch.valid, stack.valid, patch.valid.begin(), std::bit_and{});
    for (int f = 0; f < stack.bands; ++f) {
      const File& file = group.files[f];
      const std::span<const float> counts = stack.band(f);
      const std::span<float> values = patch.band(file.band);
      for (const double fill : file.not_data) {
        for (std::size_t p = 0; p < counts.size(); ++p)
          patch.valid[p] &= counts[p] != static_cast<float>(fill) ? 1 : 0;
      }
      for (std::size_t p = 0; p < counts.size() && file.band < bands_; ++p)
        values[p] = static_cast<float>(counts[p] * file.scale + file.offset);
      for (std::size_t p = 0; p < counts.size() && file.band == bands_; ++p) {
        const Sky sky = coding_->sky_of(counts[p]);
        patch.valid[p] &= sky != Sky::unseen ? 1 : 0;
        values[p] = sky == Sky::clear ? 1 : 0;
      }
    }
  }
  return patch;
}

std::int64_t SceneReader::open_bytes() const {
  std::int64_t bytes = 0;
  for (const Group& group : groups_) {
    for (const File& file : group.files) bytes += file.raster.open_bytes();
  }
  return bytes;
}

}  // namespace potters
