#include "method/evidence/evidence.hpp"

#include <cmath>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// The views share the trees by their weights, unless other zones may rely on the first view alone.
std::optional<VoteTables> trees_of_view(const RobustModel& robust, const Fit& fit, View view) {
  std::span<const Tree> trees = robust.forest.trees;
  const auto of_second = static_cast<std::size_t>(std::ceil(count(trees) * fit.zoning.second_weight()));
  trees = view == View::second ? trees.first(of_second) : trees.subspan(fit.zoning.all_zones() > 1 ? 0 : of_second);
  if (robust.forest_weight <= 0 || trees.empty()) return std::nullopt;
  return VoteTables(robust.forest, trees, fit.forest_classes);
}

/// The posterior has learned from the first view, so the second keeps the prior.
Mixture unadapted(Mixture mixture) {
  for (Component& component : mixture.components) component.posterior = component.prior;
  return mixture;
}

/// A correction undoes only part of a change of season or sensor, and the less, the more it has to undo.
std::vector<float> doubts_of_zones(const Fit& fit) {
  const double everywhere = tuning::kViewDoubt * fit.disagreement +
                            tuning::kUnlikenessDoubt * std::pow(1 - fit.ascent.mixture.likeness(), 2);
  std::vector<float> doubts;
  for (const Alignment& zone : fit.zoning.zones)
    doubts.push_back(
        static_cast<float>(everywhere + tuning::kShiftDoubt * std::log1p(std::max(zone.evidence, 0.0))));
  return doubts;
}

/// `value_of(zone)` for each pixel's zone.
template <typename ValueOf>
Plane<float> add_by_zone(Pipeline& pipeline, const char* name, Plane<int> pixel_codes, ValueOf value_of) {
  Step& step = pipeline.add(name);
  const auto codes = step.reads(pixel_codes);
  const auto values = step.makes();
  step.on_strip = [=](const Window& strip) {
    if (!codes) return fill_run(values(strip), value_of(0));
    const int* own = codes(strip).values;
    std::transform(own, own + strip.area(), values(strip).values,
                   [&](int code) { return value_of(code / Zoning::kCodesOfZone); });
  };
  return values;
}

POTTERS_WIDE_LOOPS void count_present(ConstFloatRun bands, float* __restrict counts) {
  std::fill_n(counts, bands.pixels, 0);
  for (int b = 0; b < bands.bands; ++b) {
    const float* values = bands.band(b);
    for (int p = 0; p < bands.pixels; ++p) counts[p] += std::isnan(values[p]) ? 0.0F : 1.0F;
  }
}

Plane<float> add_observed(Pipeline& pipeline, Plane<float> image_bands) {
  Step& step = pipeline.add("observed");
  const auto bands = step.reads(image_bands);
  const auto observed = step.makes();
  step.on_strip = [=](const Window& strip) {
    for (int y = strip.y; y < strip.bottom(); ++y)
      count_present(bands.row(strip, y), observed.row(strip, y).values);
  };
  return observed;
}

/// The distance between the views, as far as both have a say.
Plane<float> add_disagreement(Pipeline& pipeline, Plane<float> between_views, Plane<float> second_weight) {
  Step& step = pipeline.add("disagreement");
  const auto distance = step.reads(between_views);
  const auto weight = step.reads(second_weight);
  const auto disagreement = step.makes();
  step.on_strip = [=](const Window& strip) {
    const float* own = distance(strip).values;
    std::transform(own, own + strip.area(), weight(strip).values, disagreement(strip).values,
                   [](float d, float w) { return 2 * w * d; });
  };
  return disagreement;
}

}  // namespace

Evidence::Evidence(const TrainedModel& model, const Fit& fit, const GapModel& gaps, const Window& extent)
    : robust_(*model.robust),
      zoning_(fit.zoning),
      feature_map_(gaps, robust_.radiometry, fit.zoning, extent),
      known_classes_(fit.ascent.mixture.known_classes),
      first_{{fit.ascent.mixture, robust_}, trees_of_view(robust_, fit, View::first)},
      doubts_(doubts_of_zones(fit)) {
  if (fit.zoning.second_weight() == 0) return;
  second_.emplace(Classifier{{unadapted(fit.ascent.mixture), robust_}, trees_of_view(robust_, fit, View::second)});
  for (const SecondView& view : fit.zoning.second_views) second_weights_.push_back(static_cast<float>(view.weight));
}

EvidencePlanes Evidence::add_view(Pipeline& pipeline, const Classifier& classifier,
                                  const FeaturePlanes& features) const {
  const auto [likelihoods, log_scale, novelty] = classifier.mixtures.add_to(pipeline, features);
  EvidencePlanes planes{
      .features = features.values, .likelihoods = likelihoods, .log_scale = log_scale, .novelty = novelty};
  if (robust_.descriptor.inputs() > 0)
    planes.forest_inputs = add_forest_inputs(pipeline, features.values, features.valid, robust_.descriptor);
  if (const std::optional<VoteTables>& forest = classifier.forest) {
    // Unlike models fail in unlike places, so their mean is safer than either.
    planes.likelihoods = add_blend(pipeline, likelihoods, add_votes(pipeline, planes.forest_inputs, *forest),
                                   forest->classes(), {static_cast<float>(robust_.forest_weight)})
                             .likelihoods;
  }
  return planes;
}

EvidencePlanes Evidence::add_to(Pipeline& pipeline, const ImagePlanes& image) const {
  const auto [first, second, codes] = feature_map_.add_to(pipeline, image);
  EvidencePlanes planes = add_view(pipeline, first_, first);
  planes.image = image;
  planes.doubt = add_by_zone(pipeline, "doubt", codes, [this](int zone) { return doubts_[zone]; });
  planes.zone = add_by_zone(pipeline, "zone", codes,
                            [this](int zone) { return static_cast<float>(zoning_.number_of(zone)); });
  planes.observed = add_observed(pipeline, image.bands);
  if (second_) {
    // New classes were found in the first view, and keep their part.
    const Plane<float> other = add_view(pipeline, *second_, second).likelihoods;
    const Plane<float> weight =
        add_by_zone(pipeline, "second weight", codes, [this](int zone) { return second_weights_[zone]; });
    const Blended both =
        add_blend(pipeline, planes.likelihoods, other, first_classes(known_classes_), {.of_pixels = weight});
    planes.likelihoods = both.likelihoods;
    planes.disagreement = add_disagreement(pipeline, both.distance, weight);
  }
  for (const auto& term : terms_) planes = term->add_to(pipeline, planes);
  return planes;
}

}  // namespace potters
