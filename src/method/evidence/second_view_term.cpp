#include "method/evidence/second_view_term.hpp"

#include <numeric>

#include "base/core/numbers.hpp"
#include "method/kernel/planes.hpp"

namespace potters {

SecondViewTerm::SecondViewTerm(std::vector<std::unique_ptr<Term>> terms, const Zoning& zoning, int known_classes)
    : terms_(std::move(terms)), classes_(known_classes) {
  std::iota(classes_.begin(), classes_.end(), 0);
  for (const SecondView& view : zoning.second_views) weights_.push_back(static_cast<float>(view.weight));
}

void SecondViewTerm::add(const Observation& seen, Opinion& opinion) const {
  Opinion second;
  for (const auto& term : terms_) term->add(*seen.second, second);
  second.logits.add_bands(count(classes_) - second.logits.bands);
  softmax(second.logits);

  std::vector<float> weights(opinion.logits.pixels(), weights_[seen.zones.front()]);
  for (std::size_t p = 1; p < seen.zones.size(); ++p) weights[p] = weights_[seen.zones[p]];
  opinion.disagreement = blend(opinion.logits, second.logits, classes_, weights);
  for (std::size_t p = 0; p < weights.size(); ++p) opinion.disagreement[p] *= 2 * weights[p];
}

}  // namespace potters
