#pragma once

#include <string>
#include <vector>

#include "method/records/layer_model.hpp"
#include "method/storage/archive.hpp"

namespace potters {

// A model's trees, and its layers, in an Archive. docs/formats.md lists the names.

void put_trees(Archive& archive, const std::string& prefix, const Forest& forest);
Forest get_trees(const Archive& archive, const std::string& prefix, int classes, int inputs);

void put_layers(Archive& archive, const std::vector<LayerModel>& layers);
std::vector<LayerModel> get_layers(const Archive& archive, int classes);

}  // namespace potters
