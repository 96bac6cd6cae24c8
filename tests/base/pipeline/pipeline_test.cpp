#include "base/pipeline/pipeline.hpp"

#include <gtest/gtest.h>

#include "base/pipeline/common_steps.hpp"

namespace potters::test {
namespace {

float ramp_at(int x, int y) { return static_cast<float>(x + 1000 * y); }

ImagePlanes add_ramp(Pipeline& pipeline) {
  return add_patch_source(pipeline, 1, [](const Window& region, int /*key*/) {
    Patch ramp(region, 1);
    for_each_pixel(region, [&](int x, int y) { ramp.values[region.index(x, y)] = ramp_at(x, y); });
    return ramp;
  });
}

/// Each pixel takes the value of the one that lies so far to its right, and as far up or down.
Plane<float> add_shift(Pipeline& pipeline, Plane<float> plane, int down, const char* name) {
  Step& step = pipeline.add(name);
  const int border = std::abs(down);
  const auto to = step.makes();
  step.on_strip = [=, from = step.reads(plane, border)](const Window& strip) {
    for (int y = strip.y; y < strip.bottom(); ++y)
      copy_run(from.row(strip, y + down).part(2 * border, strip.width), to.row(strip, y));
  };
  return to;
}

}  // namespace

TEST(Pipeline, BordersAddUpAndNoResultDependsOnTheStrips) {
  for (const int strip_pixels : {1, 50, 100'000}) {
    Pipeline pipeline(strip_pixels);
    const ImagePlanes ramp = add_ramp(pipeline);
    const Plane<float> far = add_shift(pipeline, add_shift(pipeline, ramp.bands, 3, "down"), -2, "up");
    int seen = 0;
    // The source is read here too, many rows after it was made.
    Step& sink = pipeline.add("sink");
    sink.on_strip = [&, near = sink.reads(ramp.bands), shifted = sink.reads(far)](const Window& strip) {
      for_each_pixel(strip, [&](int x, int y) {
        EXPECT_EQ(near(strip).values[strip.index(x, y)], ramp_at(x, y));
        EXPECT_EQ(shifted(strip).values[strip.index(x, y)], ramp_at(x + 5, y + 1));
        ++seen;
      });
    };
    for (const Window& window : {Window{0, 0, 17, 23}, {-4, 9, 1, 1}, {5, 3, 300, 2}}) pipeline.run(window);
    EXPECT_EQ(seen, 17 * 23 + 1 + 600);
  }
}

TEST(Pipeline, OnlyWhatLeadsToASinkRuns) {
  Pipeline pipeline;
  const ImagePlanes ramp = add_ramp(pipeline);
  const Plane<float> once = add_shift(pipeline, ramp.bands, 1, "once");
  add_shift(pipeline, once, 9, "unread");
  add_patch_sink(pipeline, {add_shift(pipeline, once, 2, "twice"), ramp.valid}, [](const Patch&) {});
  const auto plan = pipeline.plan();
  ASSERT_EQ(plan.size(), 4);
  EXPECT_EQ(plan[0].second, 3);
  EXPECT_EQ(plan[1], (std::pair<std::string, int>("once", 2)));
  EXPECT_EQ(plan[2], (std::pair<std::string, int>("twice", 0)));
}

}  // namespace potters::test
