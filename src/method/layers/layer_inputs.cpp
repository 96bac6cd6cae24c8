#include "method/layers/layer_inputs.hpp"

#include <cmath>

#include "base/core/wide_loops.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/class_steps.hpp"
#include "method/kernel/texture.hpp"

namespace potters {

namespace {

/// What the squares sum: 1, each band, and each band's square; all 0 in a void.
Plane<float> add_powers(Pipeline& pipeline, const ImagePlanes& layer) {
  Step& step = pipeline.add("powers of a layer");
  const auto values = step.reads(layer.bands);
  const auto validity = step.reads(layer.valid);
  const auto powers = step.makes(1 + 2 * values.bands());
  step.on_strip = [=](const Window& strip) {
    const ConstFloatRun own = values(strip);
    const FloatRun out = powers(strip);
    std::copy_n(validity(strip).values, out.pixels, out.values);
    for (int b = 0; b < own.bands; ++b) {
      float* plain = out.band(1 + b);
      std::transform(own.band(b), own.band(b) + out.pixels, out.values, plain,
                     [](float value, float valid) { return valid != 0 ? value : 0; });
      std::transform(plain, plain + out.pixels, out.band(1 + own.bands + b),
                     [](float value) { return value * value; });
    }
  };
  return powers;
}

/// The mean and the standard deviation of one band, from the sums of those powers.
POTTERS_WIDE_LOOPS void find_moments(ConstFloatRun sums, int band, float* __restrict means,
                                     float* __restrict spreads) {
  const float* plain = sums.band(1 + band);
  const float* squares = sums.band(1 + sums.bands / 2 + band);
  for (int p = 0; p < sums.pixels; ++p) {
    const float each = 1 / std::max(sums.values[p], 1.0F);
    means[p] = plain[p] * each;
    spreads[p] = std::sqrt(std::max(squares[p] * each - means[p] * means[p], 0.0F));
  }
}

}  // namespace

ImagePlanes add_layer_inputs(Pipeline& pipeline, const LayerSet& layers, int l) {
  const ImagePlanes layer = layers.source(l).add_source(pipeline);
  const Plane<float> powers = add_powers(pipeline, layer);
  if (layers.file(l).is_categorical()) return {add_some_bands(pipeline, powers, 1), layer.valid};
  const std::array squares{add_square_sums(pipeline, powers, kNearEdge / 2),
                           add_square_sums(pipeline, powers, kTextureMargin)};
  Step& step = pipeline.add("inputs of a layer");
  const auto own = step.reads(powers);
  const auto near = step.reads(squares[0]);
  const auto far = step.reads(squares[1]);
  const int bands = layer.bands.bands();
  const auto inputs = step.makes(LayerModel::kInputsOfBand * bands);
  step.on_strip = [=](const Window& strip) {
    for (int b = 0; b < bands; ++b) {
      const FloatRun out = inputs(strip).some_bands(LayerModel::kInputsOfBand * b, LayerModel::kInputsOfBand);
      std::copy_n(own(strip).band(1 + b), out.pixels, out.band(0));
      find_moments(near(strip), b, out.band(1), out.band(2));
      find_moments(far(strip), b, out.band(3), out.band(4));
      // Of heights, this tells a ridge from a valley.
      std::transform(out.band(1), out.band(1) + out.pixels, out.band(3), out.band(5), std::minus{});
    }
  };
  return {inputs, layer.valid};
}

Patch layer_inputs_at(const Communicator& comm, const LayerSet& layers, int l, const PointPicker& picker) {
  const OtherLayer& file = layers.file(l);
  Eigen::MatrixXf values(file.is_categorical() ? 1 : LayerModel::kInputsOfBand * file.bands(), picker.size());
  Eigen::Matrix<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic> valid(1, picker.size());
  const auto build = [&](Pipeline& pipeline) {
    const ImagePlanes inputs = add_layer_inputs(pipeline, layers, l);
    picker.add_sink(pipeline, inputs.bands, values);
    picker.add_sink(pipeline, inputs.valid, valid);
  };
  run_pipelines(comm, picker.windows(), build, nullptr);
  file.close();
  picker.share(comm, values, valid);
  Patch row({0, 0, picker.size(), 1}, static_cast<int>(values.rows()));
  std::copy_n(valid.data(), valid.size(), row.valid.begin());
  for (int b = 0; b < row.bands; ++b) std::ranges::copy(values.row(b), row.band(b).begin());
  return row;
}

}  // namespace potters
