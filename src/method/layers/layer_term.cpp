#include "method/layers/layer_term.hpp"

#include "base/core/numbers.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/kernel/blending.hpp"
#include "method/layers/layer_inputs.hpp"

namespace potters {

namespace {

Plane<float> add_odds_of_votes(Pipeline& pipeline, Plane<float> shares, const LayerOdds& odds) {
  Step& step = pipeline.add("odds of votes");
  const auto votes = step.reads(shares);
  const auto logarithms = step.makes(votes.bands());
  step.on_strip = [=](const Window& strip) {
    const FloatRun out = logarithms(strip);
    for (int k = 0; k < out.bands; ++k) {
      const float* own = votes(strip).band(k);
      std::transform(own, own + out.pixels, out.band(k), [scale = std::exp(-odds.overall[k])](float share) {
        return (share + tuning::kLayerFloor) * scale;
      });
    }
    take_logarithms(out, out);
  };
  return logarithms;
}

Plane<float> add_odds_of_codes(Pipeline& pipeline, const ImagePlanes& layer, const LayerModel& model) {
  const LayerOdds odds(model.shares);
  // The first column is for codes that it does not know.
  Eigen::MatrixXf table = Eigen::MatrixXf::Zero(model.shares.size(), count(model.codes) + 1);
  for (int c = 0; c < count(model.codes); ++c) {
    for (int k = 0; k < table.rows(); ++k) table(k, c + 1) = odds(k, model.code_shares(k, c));
  }
  Step& step = pipeline.add("odds of codes");
  const auto logarithms = step.makes(static_cast<int>(table.rows()));
  step.on_strip = [=, &model, codes = step.reads(layer.bands)](const Window& strip) {
    const float* own = codes(strip).values;
    const FloatRun out = logarithms(strip);
    for (int first = 0, last = 0; first < out.pixels; first = last) {
      while (last < out.pixels && own[last] == own[first]) ++last;
      const int column = model.place_of(own[first]) + 1;
      for (int k = 0; k < out.bands; ++k) std::fill(out.band(k) + first, out.band(k) + last, table(k, column));
    }
  };
  return logarithms;
}

}  // namespace

LayerTerm::LayerTerm(const LayerSet& layers, std::vector<LayerModel> models, std::vector<int> classes, int known)
    : layers_(layers), models_(std::move(models)), classes_(std::move(classes)), known_(known) {
  for (const LayerModel& model : models_)
    votes_.push_back(model.categorical ? std::nullopt : std::optional(VoteTables(model.forest)));
}

ImagePlanes LayerTerm::add_odds(Pipeline& pipeline, int l) const {
  const LayerModel& model = models_[l];
  const ImagePlanes inputs = add_layer_inputs(pipeline, layers_, l);
  if (model.categorical) return {add_odds_of_codes(pipeline, inputs, model), inputs.valid};
  const Plane<float> votes = add_votes(pipeline, add_bytes(pipeline, inputs.bands, model.descriptor), *votes_[l]);
  return {add_odds_of_votes(pipeline, votes, LayerOdds(model.shares)), inputs.valid};
}

EvidencePlanes LayerTerm::add_to(Pipeline& pipeline, EvidencePlanes planes) const {
  constexpr float kNoFloor = -80;
  Plane<float> additions;
  for (int l = 0; l < count(models_); ++l) {
    if (models_[l].weight == 0) continue;
    const ImagePlanes odds = add_odds(pipeline, l);
    Step& step = pipeline.add("sum of the layers");
    const auto earlier = step.reads(additions);
    const auto logarithms = step.reads(odds.bands);
    const auto validity = step.reads(odds.valid);
    const auto sums = step.makes(known_);
    step.on_strip = [=, this, weight = static_cast<float>(models_[l].weight)](const Window& strip) {
      const FloatRun out = sums(strip);
      earlier ? copy_run(earlier(strip), out) : fill_run(out, 0);
      const std::uint8_t* valid = validity(strip).values;
      for (int k = 0; k < logarithms.bands(); ++k) {
        if (classes_[k] < 0) continue;
        const float* own = logarithms(strip).band(k);
        float* __restrict sum = out.band(classes_[k]);
        for (int p = 0; p < out.pixels; ++p) sum[p] += weight * static_cast<float>(valid[p]) * own[p];
      }
    };
    additions = sums;
  }
  if (additions) planes.likelihoods = add_revision(pipeline, planes.likelihoods, additions, 1, kNoFloor);
  return planes;
}

}  // namespace potters
