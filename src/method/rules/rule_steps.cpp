#include "method/rules/rule_steps.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {

namespace {

constexpr float kRuledOut = -62;
constexpr float kOverruled = kRuledOut - 1;

/// `best` gets the largest evidence of the classes that are allowed.
POTTERS_WIDE_LOOPS void rule_evidence(ConstFloatRun nats, ConstFloatRun allowed, float* __restrict best,
                                      FloatRun ruled) {
  std::fill_n(best, nats.pixels, -1e9F);
  for (int k = 0; k < nats.bands; ++k) {
    const float* own = nats.band(k);
    const float* may = allowed.band(k);
    for (int p = 0; p < nats.pixels; ++p) best[p] = may[p] != 0 && own[p] > best[p] ? own[p] : best[p];
  }
  for (int k = 0; k < nats.bands; ++k) {
    const float* own = nats.band(k);
    const float* may = allowed.band(k);
    float* __restrict out = ruled.band(k);
    for (int p = 0; p < nats.pixels; ++p)
      out[p] = may[p] != 0 ? own[p] - best[p] : own[p] > best[p] && own[p] > -1e-4F ? kOverruled : kRuledOut;
  }
}

}  // namespace

RelativeEvidence add_ruling(Pipeline& pipeline, const RelativeEvidence& evidence, Plane<float> rules) {
  Step& step = pipeline.add("ruling");
  const auto nats = step.reads(evidence.nats);
  const auto offsets = step.reads(evidence.offsets);
  const auto allowed = step.reads(rules);
  const auto ruled = step.makes(nats.bands());
  const auto lowered = step.makes();
  step.on_strip = [=](const Window& strip) {
    float* best = lowered(strip).values;
    rule_evidence(nats(strip), allowed(strip), best, ruled(strip));
    // Off the land the rules may leave no class.
    std::transform(best, best + strip.area(), offsets(strip).values, best,
                   [](float loss, float offset) { return loss > -1e8F ? offset + loss : offset; });
  };
  return {ruled, lowered};
}

Decisions add_decisions(Pipeline& pipeline, const RuleSet& rules, const Legend& legend, const RulePlanes& planes,
                        Plane<float> evidence) {
  Step& step = pipeline.add("decisions");
  std::vector<Input<std::uint8_t>> holds;
  for (const Plane<std::uint8_t> plane : planes.holds) holds.push_back(step.reads(plane));
  const auto nats = step.reads(evidence);
  const auto overruled = step.makes();
  const auto decided = step.makes();
  step.on_strip = [=, &rules, &legend](const Window& strip) {
    const int pixels = decided(strip).pixels;
    float* __restrict against = overruled(strip).values;
    float* __restrict by = decided(strip).values;
    std::fill_n(against, pixels, 0);
    std::fill_n(by, pixels, 0);
    // Backwards, so that the first wins.
    for (int r = count(holds) - 1; r >= 0; --r) {
      const RuleSet::Rule& rule = rules.rules()[r];
      const std::uint8_t* here = holds[r](strip).values;
      if (std::find(here, here + pixels, 1) == here + pixels) continue;
      const auto number = static_cast<float>(rule.number);
      for (int p = 0; p < pixels && rule.fixes; ++p) by[p] = here[p] != 0 ? number : by[p];
      for (int k = 0; k < count(legend); ++k) {
        if (!rule.rules_out(legend[k])) continue;
        const float* own = nats(strip).band(k);
        for (int p = 0; p < pixels; ++p)
          against[p] = here[p] != 0 && own[p] < kOverruled + 0.5F ? number : against[p];
      }
    }
    for (int p = 0; p < pixels; ++p) by[p] = by[p] > 0 ? by[p] : against[p];
  };
  return {overruled, decided};
}

}  // namespace potters
