#include "method/lattice/class_probabilities.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "method/kernel/densities.hpp"
#include "method/kernel/planes.hpp"
#include "method/kernel/probabilities.hpp"
#include "method/records/tuning.hpp"

namespace potters {

namespace {

/// With no support anywhere near, large classes are the likelier.
std::vector<float> support_floors(const Vector& shares) {
  constexpr double kFloor = 0.05;
  const Vector floors = kFloor * (shares.array() + 0.1 / static_cast<double>(shares.size()));
  return {floors.begin(), floors.end()};
}

}  // namespace

ClassProbabilities::ClassProbabilities(const Lattice& lattice, const Mixture& mixture,
                                       const std::optional<Calibration>& calibration)
    : lattice_(lattice),
      calibration_(calibration),
      untempering_(static_cast<float>(1 / mixture.likelihood_weight)),
      floors_(support_floors(mixture.shares)),
      plan_(lattice.partition(), lattice.comm().rank(), calibration ? calibration->radius : 0),
      sources_(plan_.links.size()),
      margins_(plan_.links.size()) {
  POTTERS_CHECK(!calibration || lattice.contents().stores_evidence());
  const int planes = lattice.contents().planes();
  const int rank = lattice.comm().rank();
  // A box holds the planes of inputs, then one of validity.
  HaloExchange exchange(lattice.comm(), plan_, [&](const HaloLink& link) {
    return link.peer == rank ? 0 : sizeof(float) * (planes + 1) * link.region.area();
  });
  lattice.comm().agree([&] {
    for (int t = 0; t < count(plan_.outgoing); ++t) {
      for (const int l : plan_.outgoing[t]) {
        sources_[l] = t;
        if (plan_.links[l].peer == rank) continue;
        const Patch margin = lattice.read(t)->inputs(plan_.links[l].region);
        std::ranges::copy(margin.valid, std::ranges::copy(margin.values, exchange.box<float>(l).begin()).out);
      }
    }
  });
  exchange.begin();
  exchange.end();
  for (int l = 0; l < count(plan_.links); ++l) {
    if (plan_.links[l].sends) continue;
    Patch& margin = margins_[l] = Patch(plan_.links[l].region, planes);
    const std::span<float> box = exchange.box<float>(l);
    std::ranges::copy(box.first(margin.values.size()), margin.values.begin());
    std::ranges::transform(box.last(margin.valid.size()), margin.valid.begin(),
                           [](float valid) { return valid != 0; });
  }
}

Patch ClassProbabilities::inputs_with_margin(int index) const {
  const Window own = lattice_.window(index);
  std::int64_t covered = own.area();
  for (const int l : plan_.incoming[index]) covered += plan_.links[l].region.area();
  const Window window = own.grown(calibration_->radius);
  const int planes = lattice_.contents().planes();
  Patch inputs = covered == window.area() ? Patch::unset(window, planes) : Patch(window, planes);
  lattice_.read(index)->paste_inputs(own, inputs);
  for (const int l : plan_.incoming[index]) {
    plan_.links[l].sends ? lattice_.read(sources_[l])->paste_inputs(plan_.links[l].region, inputs)
                         : inputs.paste(margins_[l]);
  }
  return inputs;
}

Patch ClassProbabilities::of_tile(int index, std::span<const float> doubt) const {
  Patch responsibilities = lattice_.read(index)->responsibilities();
  if (!calibration_) return responsibilities;
  Patch evidence = inputs_with_margin(index);
  softmax(evidence, calibration_->tempered ? 1 : untempering_);
  Patch probabilities = pool(evidence, calibration_->radius);
  // Finer steps of an estimate that has its doubts would be noise, which does not compress.
  constexpr float kConfidenceStep = 0.01F;
  calibrate_probabilities(probabilities, responsibilities, *calibration_, floors_, doubt,
                          doubt.empty() ? 0 : kConfidenceStep);
  return probabilities;
}

}  // namespace potters
