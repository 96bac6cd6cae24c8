#include "method/evidence/evidence.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/core/numbers.hpp"
#include "method/evidence/forest_term.hpp"
#include "method/evidence/second_view_term.hpp"
#include "method/evidence/spectral_term.hpp"
#include "method/kernel/planes.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

std::vector<std::uint8_t> in_steps(const std::vector<float>& values, float step) {
  std::vector<std::uint8_t> steps(values.size());
  std::ranges::transform(values, steps.begin(), [scale = 1 / step](float value) {
    return static_cast<std::uint8_t>(std::max(std::min(255.0F, value * scale + 0.5F), 0.0F));  // NaN gives 255.
  });
  return steps;
}

/// The mixtures, and those of the model's trees from `first` up to `last`.
std::vector<std::unique_ptr<Term>> terms_of_view(const Mixture& mixture, const RobustModel& robust, const Fit& fit,
                                                 int first, int last) {
  std::vector<std::unique_ptr<Term>> terms;
  terms.push_back(std::make_unique<SpectralTerm>(mixture, robust));
  const Forest forest{robust.forest.classes,
                      {robust.forest.trees.begin() + first, robust.forest.trees.begin() + last}};
  if (robust.forest_weight > 0 && first < last)
    terms.push_back(std::make_unique<ForestTerm>(forest, fit.forest_classes, robust.forest_weight));
  return terms;
}

}  // namespace

Evidence::Evidence(const TrainedModel& model, const Fit& fit, const Window& extent)
    : observer_(model, fit.zoning, extent), weight_(static_cast<float>(fit.ascent.mixture.likelihood_weight)) {
  const RobustModel& robust = *model.robust;
  // A correction undoes only part of a change of season or sensor, and the less, the more it has to undo.
  const double everywhere = tuning::kViewDoubt * fit.disagreement +
                            tuning::kUnlikenessDoubt * std::pow(1 - fit.ascent.mixture.likeness(), 2);
  for (const Alignment& zone : fit.zoning.zones)
    zone_doubts_.push_back(
        static_cast<float>(everywhere + tuning::kShiftDoubt * std::log1p(std::max(zone.evidence, 0.0))));

  // The views share the trees, unless other zones may rely on the first view alone.
  const int trees = count(robust.forest.trees);
  const int of_second = static_cast<int>(std::ceil(trees * fit.zoning.second_weight()));
  terms_ = terms_of_view(fit.ascent.mixture, robust, fit, fit.zoning.zones.size() > 1 ? 0 : of_second, trees);
  if (fit.zoning.second_weight() == 0) return;

  Mixture unadapted = fit.ascent.mixture;  // The posterior has learned from the first view.
  for (Component& component : unadapted.components) component.posterior = component.prior;
  add(std::make_unique<SecondViewTerm>(terms_of_view(unadapted, robust, fit, 0, of_second), fit.zoning,
                                       unadapted.known_classes));
}

Opinion Evidence::opinion(const Observation& seen) const {
  Opinion opinion;
  opinion.doubt.assign(seen.features.values.pixels(), zone_doubts_[seen.zones.front()]);
  for (std::size_t p = 1; p < seen.zones.size(); ++p) opinion.doubt[p] = zone_doubts_[seen.zones[p]];
  for (const auto& term : terms_) term->add(seen, opinion);
  assert(opinion.logits.window == seen.features.values.window &&
         std::ssize(opinion.doubt) == opinion.logits.pixels());
  return opinion;
}

TileEvidence Evidence::of_tile(Patch bands) const {
  Observation seen = observer_.observe(std::move(bands), Observer::Detail::descriptions);
  Opinion whole = opinion(seen);
  const Window outer = whole.logits.window;
  const Window tile = outer.grown(-reach_);
  if (reach_ > 0) whole.logits = whole.logits.cropped(tile);
  const double offset = temper(whole.logits, weight_);
  return {std::move(whole.logits),
          offset,
          {cropped_plane(in_steps(whole.novelty, PixelNotes::kNoveltyStep), outer, tile),
           cropped_plane(in_steps(whole.doubt, PixelNotes::kDoubtStep), outer, tile),
           cropped_plane(std::move(seen.zones), outer, tile), cropped_plane(std::move(seen.observed), outer, tile),
           cropped_plane(in_steps(whole.change, PixelNotes::kChangeStep), outer, tile)}};
}

}  // namespace potters
