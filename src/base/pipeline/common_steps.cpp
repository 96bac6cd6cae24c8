#include "base/pipeline/common_steps.hpp"

namespace potters {

ImagePlanes add_patch_source(Pipeline& pipeline, int bands, std::function<Patch(const Window&, int)> read) {
  Step& step = pipeline.add("patch");
  const auto values = step.makes(bands);
  const auto valid = step.makes<std::uint8_t>();
  auto& patch = step.keeps<Patch>();
  step.on_window = [read = std::move(read), &patch, &step](const Window& region) {
    patch = read(region, step.key());
  };
  step.on_strip = [=, &patch](const Window& strip) {
    assert(patch.window.intersection(strip) == strip);
    WindowView<float>{strip, values(strip), valid(strip).values}.paste(patch.view());
  };
  return {values, valid};
}

Plane<float> add_some_bands(Pipeline& pipeline, Plane<float> plane, int first, int bands) {
  Step& step = pipeline.add("some bands");
  const auto all = step.reads(plane);
  const auto some = step.makes(bands);
  step.on_strip = [=](const Window& strip) { copy_run(all(strip).some_bands(first, bands), some(strip)); };
  return some;
}

void add_patch_sink(Pipeline& pipeline, const ImagePlanes& planes, std::function<void(const Patch&)> take) {
  add_patch_sink(pipeline, planes, [take = std::move(take)](const Patch& patch, int /*key*/) { take(patch); });
}

void add_patch_sink(Pipeline& pipeline, const ImagePlanes& planes, std::function<void(const Patch&, int)> take) {
  Step& step = pipeline.add("into a patch");
  const auto values = step.reads(planes.bands);
  const auto valid = step.reads(planes.valid);
  auto& patch = step.keeps<Patch>();
  step.on_done = [take = std::move(take), &patch, &step] { take(patch, step.key()); };
  step.on_window = [=, &patch](const Window& window) { patch = Patch::unset(window, values.bands()); };
  step.on_strip = [=, &patch](const Window& strip) {
    patch.view().paste({strip, values(strip), valid(strip).values});
  };
}

}  // namespace potters
