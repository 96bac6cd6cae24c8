#include "imagery/scene_reader.hpp"

#include <algorithm>

#include "core/error.hpp"
#include "core/numbers.hpp"

namespace potters {

bool is_clear_class(float scene_class) { return scene_class == 2 || (scene_class >= 4 && scene_class <= 7); }

SceneReader::SceneReader(const Scene& scene, const BandRecipe& recipe, const GeoGrid& grid)
    : bands_(count(recipe.keys)) {
  for (int b = 0; b < bands_; ++b) add_file(scene.assets.at(recipe.keys[b]), b, recipe, grid);
  if (scene.assets.contains(kSceneClassBand))
    add_file(scene.assets.at(kSceneClassBand), bands_, {.nodata = 0}, grid);
}

void SceneReader::add_file(const Asset& asset, int band, const BandRecipe& recipe, const GeoGrid& grid) {
  Raster raster(asset.path, {.nodata = recipe.nodata ? recipe.nodata : asset.nodata, .apply_scale = false});
  if (raster.bands().size() != 1)
    throw bad_input("{}: has {} bands, but a scene has one file a band", asset.path, raster.bands().size());
  const BandInfo tags = raster.bands().front();
  auto group =
      std::ranges::find_if(groups_, [&](const Group& g) { return g.files.front().raster.grid() == raster.grid(); });
  if (group == groups_.end()) group = groups_.insert(group, Group{Resampler(raster.grid(), grid, asset.path), {}});
  group->files.push_back({std::move(raster), band, recipe.scale.value_or(asset.scale.value_or(tags.scale)),
                          recipe.offset.value_or(asset.offset.value_or(tags.offset))});
}

Patch SceneReader::read(const Window& window) const {
  Patch patch(window, bands_ + 1);
  std::ranges::fill(patch.valid, 1);
  std::ranges::fill(patch.band(bands_), 1);
  for (const Group& group : groups_) {
    const Patch stack = group.resampler.read(window, count(group.files), [&](const Window& source) {
      Patch all(source, 0);
      std::ranges::fill(all.valid, 1);
      for (const File& file : group.files) {
        const Patch one = file.raster.read(source);
        std::ranges::transform(all.valid, one.valid, all.valid.begin(), std::bit_and{});
        all.append(one.values);
      }
      return all;
    });
    std::ranges::transform(patch.valid, stack.valid, patch.valid.begin(), std::bit_and{});
    for (int f = 0; f < stack.bands; ++f) {
      const File& file = group.files[f];
      std::ranges::transform(stack.band(f), patch.band(file.band).begin(), [&](float value) {
        return file.band == bands_ ? (is_clear_class(value) ? 1.0F : 0.0F)
                                   : static_cast<float>(value * file.scale + file.offset);
      });
    }
  }
  return patch;
}

}  // namespace potters
