#include "products/maps/map_planes.hpp"

#include <cmath>
#include "base/core/wide_loops.hpp"
#include "method/features/class_steps.hpp"
#include "method/kernel/probabilities.hpp"

namespace potters {
namespace {

POTTERS_WIDE_LOOPS void round_to_steps(ConstFloatRun values, float step, int most_steps, float offset,
                                       float* __restrict rounded) {
  const float halves = 2 / step;
  for (int p = 0; p < values.pixels; ++p)
    rounded[p] =
        step * static_cast<float>(std::min((static_cast<int>(values.values[p] * halves) + 1) >> 1, most_steps)) +
        offset;
}

}  // namespace

MapPlanes add_ranks(Pipeline& pipeline, const ImagePlanes& all, Plane<float> classes) {
  if (!classes) classes = add_likeliest(pipeline, all.bands).classes;
  Step& ranking = pipeline.add("second class");
  const auto confidence = ranking.makes();
  const auto second = ranking.makes();
  ranking.on_strip = [=, probabilities = ranking.reads(all.bands),
                      mapped = ranking.reads(classes)](const Window& strip) {
    find_second(probabilities(strip), mapped(strip).values, confidence(strip).values, second(strip).values);
  };

  Step& summing = pipeline.add("entropy");
  const auto entropy = summing.makes();
  summing.on_strip = [=, probabilities = summing.reads(all.bands)](const Window& strip) {
    find_entropy(probabilities(strip), entropy(strip).values);
  };
  return {all.valid, classes, second, confidence, entropy, all.bands};
}

Plane<float> add_rounded_entropy(Pipeline& pipeline, const MapPlanes& planes) {
  constexpr float kStep = 0.05F;
  return add_rounded(pipeline, planes.entropy, kStep, std::log(static_cast<float>(planes.probabilities.bands())));
}

Plane<float> add_rounded(Pipeline& pipeline, Plane<float> plane, float step_size, float most, float offset) {
  Step& step = pipeline.add("rounded");
  const auto values = step.reads(plane);
  const auto rounded = step.makes();
  step.on_strip = [=](const Window& strip) {
    round_to_steps(values(strip), step_size, static_cast<int>(most / step_size), offset, rounded(strip).values);
  };
  return rounded;
}

}  // namespace potters
