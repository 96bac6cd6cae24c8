#include "method/evidence/forest_term.hpp"

#include <algorithm>

#include "method/kernel/planes.hpp"
#include "method/kernel/trees.hpp"

namespace potters {

void ForestTerm::add(const Observation& seen, Opinion& opinion) const {
  Patch votes = count_votes(forest_, seen.descriptions, opinion.logits.window);
  // An unlabelled kind that the target's labels have named may share its class with another.
  std::vector<int> classes = classes_;
  for (int v = 0; v < votes.bands; ++v) {
    const auto first = static_cast<int>(std::ranges::find(classes, classes[v]) - classes.begin());
    if (first == v || classes[v] < 0) continue;
    std::ranges::transform(votes.band(first), votes.band(v), votes.band(first).begin(), std::plus{});
    classes[v] = -1;
  }
  blend(opinion.logits, votes, classes, weight_);
}

}  // namespace potters
