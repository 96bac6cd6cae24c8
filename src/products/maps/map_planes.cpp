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

MapPlanes add_ranks(Pipeline& pipeline, const ImagePlanes& given, Plane<float> classes, Plane<float> allowed) {
  const ImagePlanes all{add_obeying(pipeline, given.bands, allowed), given.valid};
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
  return with_rules(pipeline, {all.valid, classes, second, confidence, entropy, all.bands}, allowed);
}

MapPlanes with_rules(Pipeline& pipeline, MapPlanes planes, Plane<float> rules) {
  if (!rules) return planes;
  Step& step = pipeline.add("allowed second class");
  const auto second = step.makes();
  step.on_strip = [=, allowed = step.reads(rules), rival = step.reads(planes.second)](const Window& strip) {
    const ConstFloatRun may = allowed(strip);
    float* own = second(strip).values;
    std::fill_n(own, may.pixels, 0);
    for (int k = 0; k < may.bands; ++k) std::transform(own, own + may.pixels, may.band(k), own, std::plus{});
    std::transform(own, own + may.pixels, rival(strip).values, own,
                   [](float classes, float k) { return classes > 1 ? k : NAN; });
  };
  planes.second = second;
  planes.allowed = rules;
  return planes;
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
