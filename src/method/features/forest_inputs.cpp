#include "method/features/forest_inputs.hpp"

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/kernel/affine.hpp"

namespace potters {
namespace {

/// A descriptor's scales in single precision.
struct InputScales {
  explicit InputScales(const Descriptor& descriptor)
      : centres(descriptor.centre.begin(), descriptor.centre.end()),
        scales(descriptor.scale.begin(), descriptor.scale.end()) {}

  [[nodiscard]] ByteScales from(int input) const { return ByteScales{centres, scales}.from(input); }

  std::vector<float> centres;
  std::vector<float> scales;
};

Plane<float> add_bounded_features(Pipeline& pipeline, Plane<float> all, Plane<std::uint8_t> validity,
                                  int textured) {
  Step& step = pipeline.add("bounded features");
  const auto features = step.reads(all);
  const auto valid = step.reads(validity);
  const auto bounded = step.makes(1 + textured);
  step.on_strip = [=](const Window& strip) {
    bound_features(features(strip), valid(strip).values, bounded(strip));
  };
  return bounded;
}

Plane<float> add_near_sums(Pipeline& pipeline, Plane<float> bounded_features) {
  constexpr int kRadius = kNearEdge / 2;
  Step& step = pipeline.add("near sums");
  const auto bounded = step.reads(bounded_features, kRadius);
  const auto sums = step.makes(2 * bounded.bands() - 1);
  step.on_strip = [=, &columns = step.keeps<RunBuffer<float>>()](const Window& strip) {
    for (int y = strip.y; y < strip.bottom(); ++y) {
      std::array<ConstFloatRun, kNearEdge> rows;
      for (int i = 0; i < kNearEdge; ++i) rows[i] = bounded.row(strip, y + i - kRadius);
      sum_near_squares(rows, columns.reshape(2, rows[0].pixels), sums.row(strip, y));
    }
  };
  return sums;
}

/// The features, then some bands as the features give them back, then the texture.
template <typename Value>
Plane<Value> add_inputs(Pipeline& pipeline, Plane<float> all_features, Plane<std::uint8_t> valid,
                        const Descriptor& descriptor) {
  const Plane<float> near_sums =
      add_near_sums(pipeline, add_bounded_features(pipeline, all_features, valid, descriptor.textured));
  Step& step = pipeline.add("forest inputs");
  const auto features = step.reads(all_features);
  const auto near = step.reads(near_sums, kNearEdge);
  const auto& to_bands = step.keeps<AffineMap>(descriptor.band_loadings);
  const int spectral = features.bands() + to_bands.outputs;
  const auto inputs = step.makes<Value>(spectral + kTextureBands * descriptor.textured);
  const InputScales* scales = &step.keeps<InputScales>(descriptor);
  auto& scratch = step.keeps<RunBuffer<float>>();
  step.on_strip = [=, &to_bands, &scratch](const Window& strip) {
    const ConstFloatRun own = features(strip);
    const FloatRun bands = scratch.reshape(to_bands.outputs, own.pixels);
    apply_affine(to_bands, own, bands);
    for (int first = 0; const ConstFloatRun values : {own, ConstFloatRun(bands)}) {
      const PixelRun<Value> out = inputs(strip).some_bands(first, values.bands);
      if constexpr (std::is_same_v<Value, float>) {
        copy_run(values, out);
      } else {
        quantise(values, scales->from(first), out);
      }
      first += values.bands;
    }
    for (int y = strip.y; y < strip.bottom(); ++y) {
      const std::array rows{near.row(strip, y - kNearEdge), near.row(strip, y), near.row(strip, y + kNearEdge)};
      const FloatRun columns = scratch.reshape(4, rows[0].pixels);
      const PixelRun<Value> out = inputs.row(strip, y).some_bands(spectral, inputs.bands() - spectral);
      if constexpr (std::is_same_v<Value, float>) {
        describe_texture(rows, columns, out);
      } else {
        quantise_texture(rows, columns, scales->from(spectral), out);
      }
    }
  };
  return inputs;
}

}  // namespace

Plane<std::int8_t> add_forest_inputs(Pipeline& pipeline, Plane<float> features, Plane<std::uint8_t> valid,
                                     const Descriptor& descriptor) {
  return add_inputs<std::int8_t>(pipeline, features, valid, descriptor);
}

Plane<float> add_unscaled_inputs(Pipeline& pipeline, Plane<float> features, Plane<std::uint8_t> valid,
                                 const Descriptor& descriptor) {
  return add_inputs<float>(pipeline, features, valid, descriptor);
}

void scale_inputs(const Patch& inputs, Descriptor& descriptor) {
  descriptor.centre = descriptor.scale = Vector(inputs.bands);
  for (int i = 0; i < inputs.bands; ++i) {
    std::vector<double> values;
    for (int p = 0; p < inputs.pixels(); p += 1 + inputs.pixels() / 8000) {
      if (inputs.valid[p] != 0) values.push_back(inputs.band(i)[p]);
    }
    const double low = quantile(values, 0.005);
    const double high = quantile(values, 0.995);
    descriptor.centre[i] = (low + high) / 2;
    descriptor.scale[i] = high > low ? 230 / (high - low) : 1;
  }
}

Plane<std::int8_t> add_bytes(Pipeline& pipeline, Plane<float> unscaled, const Descriptor& descriptor) {
  Step& step = pipeline.add("bytes");
  const auto inputs = step.reads(unscaled);
  const auto bytes = step.makes<std::int8_t>(inputs.bands());
  step.on_strip = [=, &scales = step.keeps<InputScales>(descriptor)](const Window& strip) {
    quantise(inputs(strip), scales.from(0), bytes(strip));
  };
  return bytes;
}

ForestInputs to_bytes(const Patch& inputs, const Descriptor& descriptor) {
  const InputScales scales(descriptor);
  ForestInputs bytes(inputs.bands, inputs.pixels());
  RunBuffer<float> band(1, inputs.pixels());
  for (int i = 0; i < inputs.bands; ++i) {
    copy_run(inputs.run().some_bands(i, 1), band.run());
    quantise(band.run(), scales.from(i), bytes.run().some_bands(i, 1));
  }
  return bytes;
}

Plane<float> add_votes(Pipeline& pipeline, Plane<std::int8_t> forest_inputs, const VoteTables& forest) {
  Step& step = pipeline.add("trees");
  const auto inputs = step.reads(forest_inputs);
  const auto votes = step.makes(count(forest.classes()));
  step.batch = VoteTables::kBatch;
  step.on_strip = [=, &forest, &scratch = step.keeps<RunBuffer<std::uint8_t>>()](const Window& strip) {
    count_votes(forest, inputs(strip), scratch, votes(strip));
  };
  return votes;
}

Patch votes_of(const Forest& forest, const ForestInputs& inputs) {
  const int pixels = inputs.run().pixels;
  RunBuffer<std::uint8_t> scratch;
  RunBuffer<float> shares(forest.classes, pixels);
  count_votes(VoteTables(forest), inputs.run(), scratch, shares.run());
  Patch votes = Patch::unset({0, 0, pixels, 1}, forest.classes);
  copy_run(shares.run(), votes.run());
  return votes;
}

}  // namespace potters
