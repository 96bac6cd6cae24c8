#include "method/records/trained_model.hpp"

#include <algorithm>
#include <tuple>

#include "method/model/pseudo_likelihood.hpp"

namespace potters {

Vector TrainedModel::shares() const {
  const Vector counts = to_vector(std::vector<double>(pixels.begin(), pixels.end()));
  return counts / counts.sum();
}

bool TrainedModel::has_same_teaching(const TrainedModel& other) const {
  static constexpr double kRounding = 1e-5;
  const auto outline = [](const TrainedModel& model) {
    std::vector<int> gaussians(model.classes());
    for (int g = 0; model.robust && g < std::ssize(model.robust->gaussians); ++g)
      ++gaussians[model.robust->gaussians[g].owner];
    return std::tuple(model.legend, model.pixels, model.band_names, model.projection.dimensions(), model.rho,
                      std::ranges::max(gaussians), model.robust ? model.robust->spatial_weight : -1);
  };
  const auto have_same_values = [](const LayerModel& a, const LayerModel& b) {
    return a.codes == b.codes && a.descriptor.inputs() == b.descriptor.inputs() &&
           a.descriptor.centre.isApprox(b.descriptor.centre, kRounding);
  };
  return outline(*this) == outline(other) && std::ranges::equal(layers(), other.layers(), have_same_values) &&
         std::ranges::equal(posteriors, other.posteriors, [](const Niw& a, const Niw& b) {
           return (a.mean - b.mean).norm() < kRounding && a.scale.isApprox(b.scale, kRounding);
         });
}

Matrix TrainedModel::extended_interactions(int all_classes, Spatial spatial) const {
  Matrix extended = uniform_interactions(all_classes, spatial == Spatial::none ? 0 : uniform_interaction);
  if (spatial == Spatial::matrix) extended.topLeftCorner(classes(), classes()) = interactions;
  return extended;
}

}  // namespace potters
