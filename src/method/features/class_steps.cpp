#include "method/features/class_steps.hpp"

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
