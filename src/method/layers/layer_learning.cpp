#include "method/layers/layer_learning.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/core/numbers.hpp"
#include "base/numerics/optimise.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "method/features/forest_inputs.hpp"
#include "method/forest/tree_growing.hpp"
#include "method/records/tuning.hpp"

namespace potters {

namespace {

/// One layer at the lessons' pixels.
class LayerSample {
 public:
  LayerSample(const OtherLayer& file, const Patch& inputs, const Lessons& lessons)
      : lessons_(lessons), inputs_(inputs), blank_{file.stem(), file.is_categorical(), file.own_bands()} {
    for (int i = 0; i < inputs.pixels(); ++i) {
      if (inputs.valid[i] != 0) with_data_.push_back(i);
    }
    if (blank_.categorical || with_data_.empty()) return;
    scale_inputs(inputs.gather(with_data_), blank_.descriptor);
    bytes_ = to_bytes(inputs, blank_.descriptor);
  }

  /// From the pixels outside a fold; from all for a `left_out` of -1. Nothing if it has data at none of them.
  [[nodiscard]] std::optional<LayerModel> learn(const Communicator& comm, int left_out, int trees,
                                                std::uint64_t seed) const {
    std::vector<int> taught = with_data_;
    std::erase_if(taught, [&](int i) { return lessons_.folds[i] == left_out; });
    if (taught.empty()) return std::nullopt;
    LayerModel layer = blank_;
    const Vector sums = class_sums(taught);
    layer.shares = sums / sums.sum();
    if (layer.categorical) {
      tabulate(taught, tuning::kCodePixels * sums / count(taught), layer);
    } else {
      layer.forest = grow_forest(comm, examples_of(taught), classes(), trees, seed);
    }
    return layer;
  }

  /// What it says of the `members` of a fold when it has learned from the rest, a column each.
  [[nodiscard]] Eigen::MatrixXf held_out_odds(int fold, const std::vector<int>& members, std::uint64_t seed) const {
    Eigen::MatrixXf all = Eigen::MatrixXf::Zero(classes(), count(members));
    const std::optional<LayerModel> layer = learn({}, fold, tuning::kTrees / 2, seed);
    if (!layer) return all;
    const Patch votes = layer->categorical ? Patch() : votes_of(layer->forest, bytes_);
    const LayerOdds odds(layer->shares);
    for (int m = 0; m < count(members); ++m) {
      const int i = members[m];
      const int code = layer->categorical ? layer->place_of(inputs_.values[i]) : 0;
      if (inputs_.valid[i] == 0 || code < 0) continue;
      for (int k = 0; k < classes(); ++k)
        all(k, m) = odds(k, layer->categorical ? layer->code_shares(k, code) : votes.band(k)[i]);
    }
    return all;
  }

 private:
  [[nodiscard]] int classes() const { return static_cast<int>(lessons_.held_out.rows()); }

  [[nodiscard]] Vector class_sums(const std::vector<int>& pixels) const {
    Vector sums = Vector::Zero(classes());
    for (const int i : pixels) sums[lessons_.classes[i]] += lessons_.weights[i];
    return sums;
  }

  /// Every code starts from the sums of the `prior`.
  void tabulate(const std::vector<int>& pixels, const Vector& prior, LayerModel& layer) const {
    std::map<int, std::vector<int>> by_code;
    for (const int i : pixels) by_code[static_cast<int>(inputs_.values[i])].push_back(i);
    layer.code_shares.resize(classes(), count(by_code));
    for (const auto& [code, own] : by_code) {
      const Vector sums = prior + class_sums(own);
      layer.code_shares.col(count(layer.codes)) = sums / sums.sum();
      layer.codes.push_back(code);
    }
  }

  [[nodiscard]] Examples examples_of(const std::vector<int>& pixels) const {
    Examples examples{inputs_.bands};
    std::vector<std::int8_t> row(examples.inputs);
    for (const int i : pixels) {
      for (int input = 0; input < examples.inputs; ++input) row[input] = bytes_.run().band(input)[i];
      examples.add(row.data(), lessons_.classes[i], lessons_.weights[i]);
    }
    return examples;
  }

  const Lessons& lessons_;
  const Patch& inputs_;
  LayerModel blank_;
  std::vector<int> with_data_;
  ForestInputs bytes_;
};

/// Neighbouring pixels are no separate tests, so together they weigh as much as the squares that hold them.
Eigen::VectorXf weights_of_tests(const Lessons& lessons) {
  std::set<std::pair<int, int>> squares;
  for (int i = 0; i < count(lessons.pixels); ++i) {
    if (lessons.test_weights[i] > 0)
      squares.emplace(lessons.pixels[i].x / Squares::kEdge, lessons.pixels[i].y / Squares::kEdge);
  }
  const Vector weights = to_vector(lessons.test_weights);
  return (weights * ratio(squares.size(), weights.sum())).cast<float>();
}

/// The likeliest weights of some `terms` in the logarithms of the classes. The first is the evidence so far.
Vector fit_weights(const std::vector<Eigen::MatrixXf>& terms, const Lessons& lessons) {
  const Eigen::VectorXf tests = weights_of_tests(lessons);
  const Vector prior = Vector::Unit(count(terms), 0);
  const double precision = tuning::kLayerPrecision;
  const auto objective = [&](const Vector& weights, Vector& gradient) {
    Eigen::MatrixXf slopes = Eigen::MatrixXf::Zero(terms.front().rows(), tests.size());
    for (int t = 0; t < count(terms); ++t) slopes += static_cast<float>(weights[t]) * terms[t];
    double value = -precision / 2 * (weights - prior).squaredNorm();
    for (int i = 0; i < tests.size(); ++i) {
      auto column = slopes.col(i).array();
      column -= column.maxCoeff();
      const float own = column[lessons.classes[i]];
      column = column.exp();
      value += tests[i] * (own - std::log(column.sum()));
      column *= -tests[i] / column.sum();
      column[lessons.classes[i]] += tests[i];
    }
    gradient = -precision * (weights - prior);
    for (int t = 0; t < count(terms); ++t) gradient[t] += slopes.cwiseProduct(terms[t]).cast<double>().sum();
    return value;
  };
  const Vector ones = Vector::Ones(count(terms));
  return maximise(objective, {prior, prior / 4, 2 * ones, ones * std::sqrt(precision + tests.sum() / 10), 1e-5});
}

}  // namespace

LayerOdds::LayerOdds(const Vector& shares) {
  for (const double share : shares) overall.push_back(std::log(static_cast<float>(share) + tuning::kLayerFloor));
}

std::vector<LayerModel> learn_layers(const Communicator& comm, const LayerSet& layers,
                                     const std::vector<Patch>& inputs, Lessons& lessons, std::uint64_t seed) {
  const Eigen::ArrayXXf evidence = lessons.held_out.array().rowwise() / lessons.held_out.array().colwise().sum();
  std::vector<Eigen::MatrixXf> terms{(evidence + tuning::kLayerFloor).log()};
  std::vector<std::vector<int>> folds(std::ranges::max(lessons.folds) + 1);
  for (int i = 0; i < count(lessons.folds); ++i) folds[lessons.folds[i]].push_back(i);
  std::vector<LayerModel> models;
  for (int l = 0; l < layers.size(); ++l) {
    const LayerSample sample(layers.file(l), inputs[l], lessons);
    // An empty table says nothing, so its weight stays at 0.
    models.push_back(sample.learn(comm, -1, tuning::kTrees, seed).value_or(LayerModel{.categorical = true}));
    const auto of_folds =
        share_tasks(comm, count(folds), [&](int fold) { return sample.held_out_odds(fold, folds[fold], seed); });
    Eigen::MatrixXf& odds = terms.emplace_back(evidence.rows(), evidence.cols());
    for (int fold = 0; fold < count(folds); ++fold) odds(Eigen::indexing::all, folds[fold]) = of_folds[fold];
  }
  const Vector weights = fit_weights(terms, lessons);
  // The map takes the evidence as it is, so the layers keep their proportion to that.
  Eigen::ArrayXXf odds = Eigen::ArrayXXf::Zero(evidence.rows(), evidence.cols());
  for (int l = 0; l < layers.size(); ++l) {
    models[l].weight = weights[l + 1] / weights[0];
    odds += static_cast<float>(models[l].weight) * terms[l + 1].array();
  }
  const Eigen::ArrayXXf mended = evidence.max(1e-20F) * (odds.rowwise() - odds.colwise().maxCoeff()).exp();
  lessons.held_out = mended.rowwise() / mended.colwise().sum();
  return models;
}

}  // namespace potters
