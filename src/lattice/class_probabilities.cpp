#include "lattice/class_probabilities.hpp"

#include "core/numbers.hpp"
#include "kernel/probabilities.hpp"

namespace potters {

std::vector<float> support_floors(const Vector& shares) {
  constexpr double kFloor = 0.05;
  const Vector floors = kFloor * (shares.array() + 0.1 / static_cast<double>(shares.size()));
  return {floors.begin(), floors.end()};
}

ClassProbabilities::ClassProbabilities(const Lattice& lattice, const Mixture& mixture,
                                       const std::optional<Calibration>& calibration)
    : lattice_(lattice),
      calibration_(calibration),
      terms_(mixture.weighted_gaussians(), mixture.interactions),
      floors_(support_floors(mixture.shares)),
      plan_(lattice.partition(), lattice.comm().rank(), calibration ? kSupportRadius : 0),
      sources_(plan_.links.size()),
      margins_(plan_.links.size()) {
  const int rank = lattice.comm().rank();
  // A box holds the planes of features, then one of validity.
  HaloExchange exchange(lattice.comm(), plan_, [&](const HaloLink& link) {
    return link.peer == rank ? 0 : sizeof(float) * (terms_.dimensions + 1) * link.region.area();
  });
  for (int t = 0; t < count(plan_.outgoing); ++t) {
    for (const int l : plan_.outgoing[t]) {
      sources_[l] = t;
      if (plan_.links[l].peer == rank) continue;
      const Patch margin = lattice.tiles()[t].features(plan_.links[l].region);
      std::ranges::copy(margin.valid, std::ranges::copy(margin.values, exchange.box<float>(l).begin()).out);
    }
  }
  exchange.begin();
  exchange.end();
  for (int l = 0; l < count(plan_.links); ++l) {
    if (plan_.links[l].sends) continue;
    Patch& margin = margins_[l] = Patch(plan_.links[l].region, terms_.dimensions);
    const std::span<float> box = exchange.box<float>(l);
    std::ranges::copy(box.first(margin.values.size()), margin.values.begin());
    std::ranges::transform(box.last(margin.valid.size()), margin.valid.begin(),
                           [](float valid) { return valid != 0; });
  }
}

Patch ClassProbabilities::features_with_margin(int index) const {
  const Tile& tile = lattice_.tiles()[index];
  Patch features = tile.features(tile.window()).cropped(tile.window().grown(kSupportRadius));
  for (const int l : plan_.incoming[index]) {
    features.paste(plan_.links[l].sends ? lattice_.tiles()[sources_[l]].features(plan_.links[l].region)
                                        : margins_[l]);
  }
  return features;
}

Patch ClassProbabilities::of_tile(int index) const {
  Patch responsibilities = lattice_.tiles()[index].responsibilities();
  if (!calibration_) return responsibilities;
  Patch probabilities = spectral_support(features_with_margin(index), terms_);
  calibrate_probabilities(probabilities, responsibilities, *calibration_, floors_);
  return probabilities;
}

}  // namespace potters
