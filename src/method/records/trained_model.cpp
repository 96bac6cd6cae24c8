#include "method/records/trained_model.hpp"

#include "method/model/pseudo_likelihood.hpp"

namespace potters {

Vector TrainedModel::shares() const {
  const Vector counts = to_vector(std::vector<double>(pixels.begin(), pixels.end()));
  return counts / counts.sum();
}

Matrix TrainedModel::extended_interactions(int all_classes, Spatial spatial) const {
  Matrix extended = uniform_interactions(all_classes, spatial == Spatial::none ? 0 : uniform_interaction);
  if (spatial == Spatial::matrix) extended.topLeftCorner(classes(), classes()) = interactions;
  return extended;
}

}  // namespace potters
