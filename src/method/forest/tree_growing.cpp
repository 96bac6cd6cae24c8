#include "method/forest/tree_growing.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>
#include <span>

#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// Grows one tree. A leaf is a run of `rows_`.
class TreeGrower {
 public:
  TreeGrower(const Examples& examples, int classes, Random random)
      : examples_(examples), classes_(classes), random_(random) {
    // Each example gets the copies that its weight is due, rounded at random; then they are shuffled.
    const int size = std::min(tuning::kImageSamples, 2 * examples.size());
    const double step = std::accumulate(examples.weights.begin(), examples.weights.end(), 0.0) / size;
    for (int i = 0; i < examples.size(); ++i) {
      const double due = examples.weights[i] / step;
      for (int copies = static_cast<int>(due + random_.uniform()); copies > 0; --copies) rows_.push_back(i);
    }
    for (int i = count(rows_) - 1; i > 0; --i) std::swap(rows_[i], rows_[random_.below(i + 1)]);
  }

  std::vector<Tree::Split> grow() {
    std::vector<Tree::Split> splits;
    std::vector<Leaf> leaves{best_split(rows_)};
    while (count(leaves) < Tree::kMostLeaves) {
      const auto leaf = std::ranges::max_element(leaves, {}, &Leaf::gain);
      if (leaf->gain <= 0) break;
      const Tree::Split split{static_cast<std::uint8_t>(leaf - leaves.begin()), leaf->input, leaf->threshold};
      const std::span<int> rows = leaf->rows;
      const std::size_t moved = rows.end() - std::stable_partition(rows.begin(), rows.end(), [&](int i) {
                                  return examples_.row(i)[split.input] <= split.threshold;
                                });
      *leaf = best_split(rows.first(rows.size() - moved));
      leaves.push_back(best_split(rows.last(moved)));
      splits.push_back(split);
    }
    return splits;
  }

 private:
  struct Leaf {
    std::span<int> rows;
    double gain = 0;  ///< In Gini's impurity, of its best split.
    std::uint8_t input = 0;
    std::int8_t threshold = 0;
  };

  Leaf best_split(std::span<int> rows) {
    constexpr std::size_t kMostJudged = 300;
    const std::span<const int> judged = rows.first(std::min(rows.size(), kMostJudged));
    Leaf best{rows};
    std::vector<int> all(classes_);
    for (const int i : judged) ++all[examples_.classes[i]];
    if (judged.empty() || std::ranges::max(all) == count(judged)) return best;

    std::vector<int> above(classes_);
    for (int tried = 0; tried < 1 + tuning::kTriedInputs * examples_.inputs; ++tried) {
      const int input = random_.below(examples_.inputs);
      const auto drawn = [&] { return examples_.row(judged[random_.below(count(judged))])[input]; };
      const std::array ends{drawn(), drawn()};
      const auto threshold =
          static_cast<std::int8_t>(std::min(ends[0], ends[1]) + random_.below(std::abs(ends[0] - ends[1])));
      std::ranges::fill(above, 0);
      for (const int i : judged) above[examples_.classes[i]] += examples_.row(i)[input] > threshold ? 1 : 0;
      const int upper = std::accumulate(above.begin(), above.end(), 0);
      const int lower = count(judged) - upper;
      if (upper == 0 || lower == 0) continue;
      double gain = 0;
      for (int k = 0; k < classes_; ++k) {
        const int below = all[k] - above[k];
        gain +=
            ratio(above[k] * above[k], upper) + ratio(below * below, lower) - ratio(all[k] * all[k], judged.size());
      }
      gain *= ratio(rows.size(), judged.size());
      if (gain > best.gain) best = {rows, gain, static_cast<std::uint8_t>(input), threshold};
    }
    return best;
  }

  const Examples& examples_;
  int classes_;
  Random random_;
  std::vector<int> rows_;
};

void fill_votes(Tree& tree, const Examples& examples, const ForestInputs& planes, int padded_classes) {
  std::vector<std::uint8_t> leaves(examples.size());
  for (int n = 0; n < count(tree.splits); ++n) {
    const auto [leaf, input, threshold] = tree.splits[n];
    const std::int8_t* values = planes.run().band(input);
    std::uint8_t* places = leaves.data();
    for (int i = 0, size = examples.size(); i < size; ++i)
      places[i] =
          (int{places[i] == leaf} & int{values[i] > threshold}) != 0 ? static_cast<std::uint8_t>(n + 1) : places[i];
  }
  Matrix weights = Matrix::Zero(padded_classes, count(tree.splits) + 1);
  for (int i = 0; i < examples.size(); ++i) weights(examples.classes[i], leaves[i]) += examples.weights[i];
  for (const auto& leaf : weights.colwise()) {
    for (const double weight : leaf)
      tree.votes.push_back(static_cast<std::uint16_t>(Tree::kVotes * ratio(weight, leaf.sum())));
  }
}

}  // namespace

ForestInputs inputs_of(const Examples& examples) {
  ForestInputs planes(examples.inputs, examples.size());
  for (int i = 0; i < examples.size(); ++i) {
    for (int input = 0; input < examples.inputs; ++input) planes.run().band(input)[i] = examples.row(i)[input];
  }
  return planes;
}

Forest grow_forest(const Communicator& comm, const Examples& examples, int classes, int trees, std::uint64_t seed) {
  // Only a rank with a tree to grow needs them.
  std::optional<ForestInputs> planes;
  std::once_flag once;
  Forest forest{classes};
  forest.trees = share_tasks(comm, trees, [&](int t) {
    std::call_once(once, [&] { planes = inputs_of(examples); });
    Tree tree{TreeGrower(examples, classes, Random(seed, Purpose::trees, t)).grow()};
    fill_votes(tree, examples, *planes, forest.padded_classes());
    return tree;
  });
  return forest;
}

}  // namespace potters
