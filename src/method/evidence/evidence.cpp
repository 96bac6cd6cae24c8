#include "method/evidence/evidence.hpp"

#include <algorithm>
#include <cassert>

#include "method/evidence/forest_term.hpp"
#include "method/evidence/spectral_term.hpp"
#include "method/kernel/planes.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

std::vector<std::uint8_t> in_steps(const std::vector<float>& values, float step) {
  std::vector<std::uint8_t> steps(values.size());
  std::ranges::transform(values, steps.begin(), [scale = 1 / step](float value) {
    return static_cast<std::uint8_t>(std::clamp(value * scale + 0.5F, 0.0F, 255.0F));
  });
  return steps;
}

}  // namespace

Evidence::Evidence(const TrainedModel& model, const Fit& fit, const Window& extent)
    : observer_(model, fit.zoning, extent), weight_(static_cast<float>(fit.ascent.mixture.likelihood_weight)) {
  const RobustModel& robust = *model.robust;
  for (const Alignment& zone : fit.zoning.zones) zone_doubts_.push_back(zone.applied ? tuning::kAlignedDoubt : 0);
  add(std::make_unique<SpectralTerm>(fit.ascent.mixture, robust));
  if (robust.forest_weight > 0)
    add(std::make_unique<ForestTerm>(robust.forest, fit.forest_classes, robust.forest_weight));
}

Opinion Evidence::opinion(const Observation& seen) const {
  Opinion opinion;
  for (const auto& term : terms_) term->add(seen, opinion);
  assert(opinion.logits.window == seen.features.values.window &&
         std::ssize(opinion.doubt) == opinion.logits.pixels());
  // A line undoes only part of a change of season or sensor.
  for (std::size_t p = 0; p < opinion.doubt.size(); ++p)
    opinion.doubt[p] += zone_doubts_[seen.zones[seen.zones.size() == 1 ? 0 : p]];
  return opinion;
}

TileEvidence Evidence::of_tile(Patch bands) const {
  Observation seen = observer_.observe(std::move(bands), Observer::Detail::descriptions);
  Opinion whole = opinion(seen);
  const double offset = temper(whole.logits, weight_);
  return {std::move(whole.logits),
          offset,
          {in_steps(whole.novelty, PixelNotes::kNoveltyStep), in_steps(whole.doubt, PixelNotes::kDoubtStep),
           std::move(seen.zones), std::move(seen.observed)}};
}

}  // namespace potters
