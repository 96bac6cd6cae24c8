#include "method/features/class_steps.hpp"

#include <algorithm>
#include <functional>
#include "base/core/wide_loops.hpp"
#include "method/kernel/blending.hpp"
#include "method/kernel/probabilities.hpp"

namespace potters {

Plane<float> add_probabilities(Pipeline& pipeline, Plane<float> unscaled, Plane<std::uint8_t> validity) {
  Step& step = pipeline.add("probabilities");
  const auto likelihoods = step.reads(unscaled);
  const auto valid = step.reads(validity);
  const auto probabilities = step.makes(likelihoods.bands());
  step.on_strip = [=](const Window& strip) {
    normalise(likelihoods(strip), valid(strip).values, probabilities(strip));
  };
  return probabilities;
}

POTTERS_WIDE_LOOPS void obey(ConstFloatRun probabilities, ConstFloatRun allowed, float* __restrict sums,
                             FloatRun obeying) {
  constexpr float kLeast = 1e-30F;
  const int pixels = obeying.pixels;
  std::fill_n(sums, pixels, 0);
  for (int k = 0; k < obeying.bands; ++k) {
    float* own = obeying.band(k);
    std::transform(probabilities.band(k), probabilities.band(k) + pixels, allowed.band(k), own,
                   [](float value, float may) { return may == 0         ? 0
                                                       : value > kLeast ? value
                                                                        : kLeast; });
    std::transform(sums, sums + pixels, own, sums, std::plus{});
  }
  for (int k = 0; k < obeying.bands; ++k)
    std::transform(obeying.band(k), obeying.band(k) + pixels, sums, obeying.band(k),
                   [](float value, float sum) { return value / (sum > kLeast ? sum : kLeast); });
}

Plane<float> add_obeying(Pipeline& pipeline, Plane<float> given, Plane<float> rules) {
  if (!rules) return given;
  Step& step = pipeline.add("obeying the rules");
  const auto probabilities = step.reads(given);
  const auto allowed = step.reads(rules);
  const auto obeying = step.makes(probabilities.bands());
  step.on_strip = [=, &sums = step.keeps<RunBuffer<float>>()](const Window& strip) {
    obey(probabilities(strip), allowed(strip), sums.reshape(1, obeying(strip).pixels).values, obeying(strip));
  };
  return obeying;
}

Plane<float> add_square_sums(Pipeline& pipeline, Plane<float> plane, int radius) {
  if (radius == 0) return plane;
  Step& step = pipeline.add("square sums");
  const auto values = step.reads(plane, radius);
  const auto sums = step.makes(values.bands());
  auto& rows = step.keeps<std::vector<ConstFloatRun>>(2 * radius + 1);
  auto& columns = step.keeps<RunBuffer<float>>();
  step.on_window = [=](const Window& /*region*/) { sums.set_bands(values.bands()); };
  step.on_strip = [=, &rows, &columns](const Window& strip) {
    for (int y = strip.y; y < strip.bottom() && values.bands() > 0; ++y) {
      for (int i = 0; i <= 2 * radius; ++i) rows[i] = values.row(strip, y + i - radius);
      sum_squares(rows, columns.reshape(1, rows[0].pixels).values, sums.row(strip, y));
    }
  };
  return sums;
}

Likeliest add_likeliest(Pipeline& pipeline, Plane<float> plane) {
  Step& step = pipeline.add("likeliest");
  const auto values = step.reads(plane);
  const auto classes = step.makes();
  const auto largest = step.makes();
  step.on_strip = [=](const Window& strip) {
    if (values.bands() > 0) find_likeliest(values(strip), classes(strip).values, largest(strip).values);
  };
  return {classes, largest};
}

}  // namespace potters
