#include "products/maps/run_planes.hpp"
#include "method/rules/rule_steps.hpp"

#include <fmt/format.h>
#include <cmath>

namespace potters {
namespace {

constexpr float kNoveltyStep = 0.05F;

/// `value_of(code)` for each of the codes that `read(window)` gives.
template <typename Read, typename ValueOf>
Plane<float> add_read_codes(Pipeline& pipeline, const char* name, Read read, ValueOf value_of) {
  return add_vector_source<float>(pipeline, name, [=](const Window& tile, int /*key*/) {
    const std::vector<int> codes = read(tile);
    std::vector<float> values(codes.size());
    std::ranges::transform(codes, values.begin(), value_of);
    return values;
  });
}

}  // namespace

RunPlanes::RunPlanes(const Segmentation& done, const TargetLabels* labels)
    : done_(done),
      labels_(labels),
      probabilities_(done.field->lattice, done.fit.ascent.mixture, done.calibration) {}

MapFacts RunPlanes::facts() const {
  MapFacts facts{done_.fit.legend, done_.fit.zoning.all_zones(), done_.survey->bands(),
                 done_.prior ? &done_.prior->map->legend() : nullptr};
  if (done_.rules == nullptr) return facts;
  for (const RuleSet::Rule& rule : done_.rules->rules())
    facts.rules.push_back(fmt::format("{}: {}{}", rule.number, rule.fixes ? "" : "not ", rule.input.name));
  return facts;
}

MapPlanes RunPlanes::add_to(Pipeline& pipeline) const {
  const std::optional<NoteStore>& store = done_.field->notes;
  const NotePlanes notes =
      store ? add_note_source(pipeline, [&store](int tile) { return store->get(tile); }) : NotePlanes();
  const Legend& legend = done_.fit.legend;
  const RulePlanes rules = done_.rules != nullptr ? done_.rules->add_to(pipeline, legend) : RulePlanes();
  const auto [valid, mapped, probabilities] = probabilities_.add_to(pipeline, notes.doubt, rules.allowed);
  MapPlanes planes = add_ranks(pipeline, {probabilities, valid}, mapped, rules.allowed);
  if (done_.rules != nullptr) {
    const Decisions decisions =
        add_decisions(pipeline, *done_.rules, legend, rules, add_stored_evidence(pipeline, done_.field->lattice));
    planes.rules = decisions.decided;
    planes.overruled = decisions.overruled;
  }
  if (!store) return planes;

  if (done_.calibration) planes.entropy = add_rounded_entropy(pipeline, planes);
  planes.zones = add_rounded(pipeline, notes.zone, 1, Zoning::kMostZones, 1);
  planes.observed = notes.observed;
  planes.exact_novelty = notes.novelty;
  planes.novelty = add_rounded(pipeline, notes.novelty, kNoveltyStep, 1 + kNoveltyStep / 2);
  if (done_.prior) {
    planes.change = notes.change;
    planes.prior_classes = add_read_codes(
        pipeline, "prior map", [this](const Window& tile) { return done_.prior->map->read(tile); },
        [](int place) { return place == PriorMap::kNoClass ? NAN : static_cast<float>(place); });
  }
  if (labels_ != nullptr) {
    planes.labelled = add_read_codes(
        pipeline, "labels", [this](const Window& tile) { return labels_->read(tile); },
        [](int code) { return code == kUnlabelled ? 0.0F : 1.0F; });
  }
  return planes;
}

}  // namespace potters
