#include "method/features/projector.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

/// A gap becomes 0.
POTTERS_WIDE_LOOPS void align_band(const float* values, int size, float gain, float offset, float centre,
                                   float* __restrict centred) {
  for (int p = 0; p < size; ++p) centred[p] = std::isnan(values[p]) ? 0 : gain * values[p] + offset - centre;
}

}  // namespace

BandScaling::BandScaling(const Alignment& alignment)
    : gains(alignment.gain.begin(), alignment.gain.end()),
      offsets(alignment.offset.begin(), alignment.offset.end()) {}

Projector::Projector(const Projection& projection, std::vector<int> picked)
    : picked_(std::move(picked)),
      centre_(projection.centre.begin(), projection.centre.end()),
      projection_(projection.weights, {}, -kFeatureLimit, kFeatureLimit) {
  if (!picked_.empty()) return;
  picked_.resize(centre_.size());
  std::iota(picked_.begin(), picked_.end(), 0);
}

Projector::Projector(const GapModel& model, std::vector<int> picked)
    : Projector(model.projection(), std::move(picked)) {
  model_ = &model;
  for (const int b : model.used_bands()) used_in_image_.push_back(picked_[b]);
}

void Projector::align(ConstFloatRun bands, PixelSpan span, const BandScaling& scaling) {
  for (int i = 0; i < count_bands(); ++i) {
    const int b = picked_[i];
    align_band(bands.band(b) + span.first, span.size, scaling.gains[b], scaling.offsets[b], centre_[i],
               centred_.run().band(i) + span.first);
  }
}

void Projector::fill_gaps(const MissingBands& missing, std::span<const PixelSpan> spans) {
  constexpr std::size_t kMostKept = 64;
  if (regressions_.size() >= kMostKept) regressions_.clear();
  auto kept = regressions_.find(missing);
  const AffineMap own = kept == regressions_.end() ? AffineMap(model_->regression(missing)) : AffineMap();
  if (kept == regressions_.end() && model_->is_common(missing)) kept = regressions_.emplace(missing, own).first;

  int pixels = 0;
  for (const PixelSpan& span : spans) pixels += span.size;
  const FloatRun centred = centred_.run();
  const FloatRun gathered = gathered_.reshape(centred.bands, pixels);
  const FloatRun expected = expected_.reshape(count(missing), pixels);
  for (int first = 0; const PixelSpan& span : spans)
    copy_run(centred.part(span.first, span.size),
             gathered.part(std::exchange(first, first + span.size), span.size));
  apply_affine(kept == regressions_.end() ? own : kept->second, gathered, expected);
  for (int i = 0; i < count(missing); ++i) {
    const float* next = expected.band(i);
    for (const PixelSpan& span : spans)
      std::copy_n(std::exchange(next, next + span.size), span.size, centred.band(missing[i]) + span.first);
  }
}

void Projector::finish(GapRun gaps, const std::uint8_t* valid, FloatRun features) {
  const auto fill = [this](const MissingBands& missing, std::span<const PixelSpan> spans) {
    if (!missing.empty()) fill_gaps(missing, spans);
  };
  if (gaps.bands > 0) groups_.for_each(gaps, {valid, valid + features.pixels}, model_->used_bands(), fill);
  apply_affine(projection_, centred_.run(), features);
}

FeatureRun Projector::project(ConstFloatRun bands, const std::uint8_t* valid, const BandScaling& scaling) {
  constexpr int kPixelsAtOnce = 1024;  // So that they stay in the cache.
  const PixelRun<GapBits> gaps = gaps_.reshape(gap_words(used_in_image_), bands.pixels);
  const FloatRun features = features_.reshape(projection_.outputs, bands.pixels);
  for (int first = 0; first < bands.pixels; first += kPixelsAtOnce) {
    const int size = std::min(kPixelsAtOnce, bands.pixels - first);
    find_gaps(bands.part(first, size), used_in_image_, gaps.part(first, size));
    begin(size);
    align(bands.part(first, size), {0, size}, scaling);
    finish(gaps.part(first, size), valid + first, features.part(first, size));
  }
  return {features, valid, gaps, model_};
}

Plane<float> add_plain_features(Pipeline& pipeline, Plane<float> all, const Projection& projection,
                                std::vector<int> picked) {
  Step& step = pipeline.add("features");
  const auto bands = step.reads(all);
  const auto features = step.makes(projection.dimensions());
  auto& projector = step.keeps<Projector>(projection, std::move(picked));
  step.on_strip = [=, &projector,
                   as_they_are = BandScaling(Alignment::identity(bands.bands()))](const Window& strip) {
    const ConstFloatRun values = bands(strip);
    projector.begin(values.pixels);
    projector.align(values, {0, values.pixels}, as_they_are);
    projector.finish({}, nullptr, features(strip));
  };
  return features;
}

}  // namespace potters
