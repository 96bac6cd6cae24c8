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

/// One layer at the pixels where it has data.
class LayerSample {
 public:
  LayerSample(const OtherLayer& file, const Patch& inputs, const Lessons& lessons)
      : lessons_(lessons), blank_{file.stem(), file.is_categorical(), file.own_bands()} {
    for (int i = 0; i < inputs.pixels(); ++i) {
      if (inputs.valid[i] != 0) members_.push_back(i);
    }
    if (members_.empty()) return;
    inputs_ = inputs.gather(members_);
    if (blank_.categorical) return;
    scale_inputs(inputs_, blank_.descriptor);
    bytes_ = to_bytes(inputs_, blank_.descriptor);
  }

  /// From the pixels outside a fold; from all for a `left_out` of -1. Nothing if there are none.
  [[nodiscard]] std::optional<LayerModel> learn(const Communicator& comm, int left_out, int trees,
                                                std::uint64_t seed) const {
    LayerModel layer = blank_;
    layer.shares = Vector::Zero(lessons_.held_out.rows());
    Examples examples{layer.descriptor.inputs()};
    std::vector<std::int8_t> row(examples.inputs);
    std::map<int, Vector> by_code;
    for (int m = 0; m < count(members_); ++m) {
      const int i = members_[m];
      if (lessons_.folds[i] == left_out) continue;
      for (int input = 0; input < examples.inputs; ++input) row[input] = bytes_.run().band(input)[m];
      examples.add(row.data(), lessons_.classes[i], lessons_.weights[i]);
      layer.shares[lessons_.classes[i]] += lessons_.weights[i];
      if (layer.categorical)
        by_code.try_emplace(static_cast<int>(inputs_.values[m]), Vector::Zero(layer.shares.size()))
            .first->second[lessons_.classes[i]] += lessons_.weights[i];
    }
    if (examples.size() == 0) return std::nullopt;
    const double prior = tuning::kCodePixels * layer.shares.sum() / examples.size();
    layer.shares /= layer.shares.sum();
    layer.code_shares.resize(layer.shares.size(), count(by_code));
    for (const auto& [code, sums] : by_code) {
      layer.code_shares.col(count(layer.codes)) = (sums + prior * layer.shares) / (sums.sum() + prior);
      layer.codes.push_back(code);
    }
    if (!layer.categorical)
      layer.forest = grow_forest(comm, examples, static_cast<int>(layer.shares.size()), trees, seed);
    return layer;
  }

  /// What it says of the pixels of a fold when it has learned from the rest, a column each.
  [[nodiscard]] Eigen::MatrixXf held_out_odds(int fold, std::uint64_t seed) const {
    const std::optional<LayerModel> layer = learn({}, fold, tuning::kTrees / 2, seed);
    const Patch votes = !layer || layer->categorical ? Patch() : votes_of(layer->forest, bytes_);
    const LayerOdds odds(layer ? layer->shares : Vector::Ones(1));
    Eigen::MatrixXf all = Eigen::MatrixXf::Zero(lessons_.held_out.rows(), std::ranges::count(lessons_.folds, fold));
    for (int i = 0, m = 0, column = 0; layer && m < count(members_);
         column += lessons_.folds[i++] == fold ? 1 : 0) {
      if (i != members_[m]) continue;
      const int code = layer->categorical ? layer->place_of(inputs_.values[m]) : 0;
      for (int k = 0; k < all.rows() && code >= 0 && lessons_.folds[i] == fold; ++k)
        all(k, column) = odds(k, layer->categorical ? layer->code_shares(k, code) : votes.band(k)[m]);
      ++m;
    }
    return all;
  }

 private:
  const Lessons& lessons_;
  LayerModel blank_;
  std::vector<int> members_;
  Patch inputs_;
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
    models.push_back(sample.learn(comm, -1, tuning::kTrees, seed).value_or(LayerModel{.categorical = true}));
    const auto of_folds =
        share_tasks(comm, count(folds), [&](int fold) { return sample.held_out_odds(fold, seed); });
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
