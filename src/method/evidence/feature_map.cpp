#include "method/evidence/feature_map.hpp"

namespace potters {
namespace {

Plane<GapBits> add_gaps(Pipeline& pipeline, Plane<float> image_bands, const GapModel& model) {
  Step& step = pipeline.add("gaps");
  const auto bands = step.reads(image_bands);
  const auto gaps = step.makes<GapBits>(gap_words(model.used_bands()));
  step.on_strip = [=, &model](const Window& strip) { find_gaps(bands(strip), model.used_bands(), gaps(strip)); };
  return gaps;
}

}  // namespace

FeatureMap::Planes FeatureMap::add_to(Pipeline& pipeline, const ImagePlanes& image) const {
  const Plane<int> pixel_codes = aligner_.add_codes(pipeline, image);
  const Plane<GapBits> pixel_gaps = add_gaps(pipeline, image.bands, gaps_);
  const auto add_view = [&](View view) {
    Step& step = pipeline.add("features");
    const auto bands = step.reads(image.bands);
    const auto valid = step.reads(image.valid);
    const auto codes = step.reads(pixel_codes);
    const auto gaps = step.reads(pixel_gaps);
    const auto features = step.makes(gaps_.projection().dimensions());
    auto& projector = step.keeps<Projector>(gaps_);
    auto& scalings = step.keeps<ScalingTable>(zoning_, view);
    step.on_strip = [=, &projector, &scalings](const Window& strip) {
      const ConstFloatRun own = bands(strip);
      const auto align = [&](PixelSpan span, const BandScaling& scaling) { projector.align(own, span, scaling); };
      projector.begin(own.pixels);
      codes ? scalings.for_each_stretch({codes(strip).values, codes(strip).values + own.pixels}, align)
            : align({0, own.pixels}, scalings[0]);
      projector.finish(gaps(strip), valid(strip).values, features(strip));
    };
    return FeaturePlanes{features, image.valid, pixel_gaps, &gaps_};
  };
  return {add_view(View::first), add_view(View::second), pixel_codes};
}

Patch FeatureMap::aligned_sample(const PixelSource& image, const Window& window,
                                 std::span<const int> places) const {
  Patch bands = image.gather(window, places);
  aligner_.apply_to_sample(window, places, bands);
  return bands;
}

}  // namespace potters
