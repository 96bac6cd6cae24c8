#include "method/storage/forest_parts.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <numeric>

#include "base/core/numbers.hpp"
#include "method/storage/model_parts.hpp"

namespace potters {

namespace {

std::string layer_prefix(int place) { return fmt::format("layer_{}_", place + 1); }

}  // namespace

void put_trees(Archive& archive, const std::string& prefix, const Forest& forest) {
  std::vector<std::int64_t> sizes;
  std::vector<std::int64_t> splits;
  std::vector<std::int64_t> votes;
  for (const Tree& tree : forest.trees) {
    sizes.push_back(count(tree.splits));
    for (const Tree::Split& split : tree.splits)
      splits.insert(splits.end(), {split.leaf, split.input, split.threshold});
    for (auto leaf = tree.votes.begin(); leaf != tree.votes.end(); leaf += forest.padded_classes())
      votes.insert(votes.end(), leaf, leaf + forest.classes);
  }
  archive.put(prefix + "tree_sizes", sizes);
  archive.put(prefix + "tree_splits", splits, {count(splits) / 3, 3});
  archive.put(prefix + "tree_votes", votes, {count(votes) / forest.classes, forest.classes});
}

Forest get_trees(const Archive& archive, const std::string& prefix, int classes, int inputs) {
  Forest forest{classes};
  const auto sizes = get_integers<int>(archive, prefix + "tree_sizes", {kAny}, 0, Tree::kMostLeaves - 1);
  archive.require(!sizes.empty() && count(sizes) <= Forest::kMostTrees, prefix + "tree_sizes");
  const std::int64_t all_splits = std::reduce(sizes.begin(), sizes.end());
  const std::string of_splits = prefix + "tree_splits";
  const auto splits = get_integers<int>(archive, of_splits, {all_splits, 3}, -127, 255);
  const auto votes = get_integers<std::uint16_t>(archive, prefix + "tree_votes",
                                                 {all_splits + count(sizes), classes}, 0, Tree::kVotes);
  const int* split = splits.data();
  const std::uint16_t* leaf = votes.data();
  for (const int size : sizes) {
    Tree& tree = forest.trees.emplace_back();
    for (int n = 0; n < size; ++n, split += 3) {
      archive.require(split[0] >= 0 && split[0] <= n && split[1] >= 0 && split[1] < inputs && split[2] <= 127,
                      of_splits);
      tree.splits.push_back({static_cast<std::uint8_t>(split[0]), static_cast<std::uint8_t>(split[1]),
                             static_cast<std::int8_t>(split[2])});
    }
    tree.votes.resize(std::size_t{1} * (size + 1) * forest.padded_classes());
    for (int n = 0; n <= size; ++n, leaf += classes)
      std::copy_n(leaf, classes, &tree.votes[std::size_t{1} * n * forest.padded_classes()]);
  }
  return forest;
}

void put_layers(Archive& archive, const std::vector<LayerModel>& layers) {
  for (int l = 0; l < count(layers); ++l) {
    const LayerModel& layer = layers[l];
    const std::string prefix = layer_prefix(l);
    archive.put_scalar(prefix + "name", layer.name);
    archive.put_scalar(prefix + "weight", layer.weight);
    archive.put(prefix + "shares", layer.shares);
    if (layer.categorical) {
      put_integers(archive, prefix + "codes", layer.codes);
      archive.put(prefix + "code_shares", layer.code_shares);
      continue;
    }
    archive.put_scalar<std::int64_t>(prefix + "bands", layer.bands);
    archive.put(prefix + "centre", layer.descriptor.centre);
    archive.put(prefix + "scale", layer.descriptor.scale);
    put_trees(archive, prefix, layer.forest);
  }
}

std::vector<LayerModel> get_layers(const Archive& archive, int classes) {
  std::vector<LayerModel> layers;
  while (archive.has(layer_prefix(count(layers)) + "name")) {
    const std::string prefix = layer_prefix(count(layers));
    LayerModel& layer = layers.emplace_back(LayerModel{.name = archive.scalar<std::string>(prefix + "name"),
                                                       .categorical = archive.has(prefix + "codes"),
                                                       .shares = archive.vector(prefix + "shares", classes),
                                                       .weight = archive.scalar<double>(prefix + "weight")});
    archive.require(layer.shares.minCoeff() >= 0 && layer.shares.maxCoeff() <= 1, prefix + "shares");
    archive.require(layer.weight >= 0 && layer.weight <= 10, prefix + "weight");
    if (layer.categorical) {
      layer.codes =
          get_integers<int>(archive, prefix + "codes", {kAny}, -LandClass::kLargestCode, LandClass::kLargestCode);
      archive.require(std::ranges::is_sorted(layer.codes), prefix + "codes");
      layer.code_shares = archive.matrix(prefix + "code_shares", classes, count(layer.codes));
      archive.require((layer.code_shares.array() >= 0 && layer.code_shares.array() < 2).all(),
                      prefix + "code_shares");
      continue;
    }
    layer.bands = get_integers<int>(archive, prefix + "bands", {}, 1, LayerModel::kMostBands).front();
    const int inputs = LayerModel::kInputsOfBand * std::max(2, layer.bands);  // One band has its slope.
    layer.descriptor.centre = archive.vector(prefix + "centre", inputs);
    layer.descriptor.scale = get_positive(archive, prefix + "scale", inputs);
    layer.forest = get_trees(archive, prefix, classes, inputs);
  }
  return layers;
}

}  // namespace potters
