#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/grid/patch.hpp"
#include "base/pipeline/pipeline.hpp"

// Sources and sinks that join a pipeline to code which works on whole windows.

namespace potters {

/// A source whose patch for each region comes from `read(region, key)`, with so many bands.
ImagePlanes add_patch_source(Pipeline& pipeline, int bands, std::function<Patch(const Window&, int)> read);

/// A source of one band, whose values for each region come row by row from `read(region, key)`. One value stands
/// for all the region's pixels, and none for 0.
template <typename Value, typename Read>
Plane<Value> add_vector_source(Pipeline& pipeline, std::string name, Read read) {
  struct Held {
    Window region;
    decltype(read(Window(), 0)) values;
  };
  Step& step = pipeline.add(std::move(name));
  const auto out = step.makes<Value>();
  Held& held = step.keeps<Held>();
  step.on_window = [read, &held, &step](const Window& region) { held = {region, read(region, step.key())}; };
  step.on_strip = [out, &held](const Window& strip) {
    if (held.values.size() <= 1) return fill_run(out(strip), held.values.empty() ? Value() : held.values.front());
    std::copy_n(&held.values[held.region.index(strip.x, strip.y)], strip.area(), out(strip).values);
  };
  return out;
}

/// `bands` of a plane's bands, from `first` on.
Plane<float> add_some_bands(Pipeline& pipeline, Plane<float> plane, int first, int bands = 1);

/// A sink that hands each window of a plane to `take`, whole.
void add_patch_sink(Pipeline& pipeline, const ImagePlanes& planes, std::function<void(const Patch&)> take);
/// Likewise with the window's key.
void add_patch_sink(Pipeline& pipeline, const ImagePlanes& planes, std::function<void(const Patch&, int)> take);

}  // namespace potters
