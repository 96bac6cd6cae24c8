#include "method/evidence/evidence_planes.hpp"

#include <numeric>

#include "base/core/numbers.hpp"
#include "method/kernel/blending.hpp"

namespace potters {

Blended add_blend(Pipeline& pipeline, Plane<float> likelihoods, Plane<float> other, std::vector<int> classes,
                  const BlendWeight& weight) {
  Step& step = pipeline.add("blend");
  const auto own = step.reads(likelihoods);
  const auto theirs = step.reads(other);
  const auto weights = step.reads(weight.of_pixels);
  const auto blended = step.makes(own.bands());
  const auto distance = step.makes();
  step.on_strip = [=, classes = std::move(classes)](const Window& strip) {
    blend(own(strip),
          {theirs(strip).some_bands(0, count(classes)), classes, weight.constant, weights(strip).values,
           distance.is_wanted() ? distance(strip).values : nullptr},
          blended(strip));
  };
  return {blended, distance};
}

Plane<float> add_revision(Pipeline& pipeline, Plane<float> likelihoods, Plane<float> additions, float power,
                          float least_log) {
  Step& step = pipeline.add("revision");
  const auto own = step.reads(likelihoods);
  const auto added = step.reads(additions);
  const auto revised = step.makes(own.bands());
  step.on_strip = [=](const Window& strip) { revise(own(strip), added(strip), power, least_log, revised(strip)); };
  return revised;
}

std::vector<int> first_classes(int classes) {
  std::vector<int> all(classes);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

}  // namespace potters
