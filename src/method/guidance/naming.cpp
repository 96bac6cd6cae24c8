#include "method/guidance/naming.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

Matrix pooled_covariance(const TrainedModel& model) {
  Matrix pooled = 0 * model.robust->reference;
  for (const Gaussian& gaussian : model.robust->gaussians)
    pooled += gaussian.weight / model.classes() * gaussian.covariance;
  return pooled;
}

}  // namespace

NamedClasses name_classes(const TargetLabels& labels, const PointEvidence& seen, const TrainedModel& model,
                          std::vector<Newcomer>& newcomers) {
  NamedClasses named{labels.legend()};
  std::ranges::sort(named.legend, {}, &LandClass::code);
  named.classes = count(named.legend);
  for (const LandClass& entry : model.legend) named.places.push_back(index_of_code(named.legend, entry.code));

  Matrix hits = Matrix::Zero(named.classes, seen.logits.rows());
  std::vector<std::vector<int>> members(named.classes);
  for (int i = 0; i < seen.size(); ++i) {
    const int k = index_of_code(named.legend, labels.points()[i].code);
    int mapped = 0;
    seen.support.col(i).maxCoeff(&mapped);  // One pixel alone is too noisy to name a class by.
    ++hits(k, mapped);
    members[k].push_back(i);
  }
  for (int n = 0; n < count(newcomers); ++n) {
    int commonest = 0;
    named.places.push_back(hits.col(model.classes() + n).maxCoeff(&commonest) > 0 ? commonest : named.classes++);
  }

  for (int k = 0; k < count(named.legend); ++k) {
    if (std::ranges::count(named.places, k) > 0) continue;
    // A later file may have overruled all of a class's labels.
    const Moments moments = Moments::of(seen.features(Eigen::indexing::all, members[k]).cast<double>());
    Gaussian gaussian =
        Gaussian::fit(moments, pooled_covariance(model), tuning::kPooledPixels * model.projection.dimensions());
    gaussian.weight = 1;
    newcomers.push_back({{gaussian}, (moments.count + 0.01) / seen.size()});
    named.places.push_back(k);
  }
  return named;
}

Mixture NamedClasses::regroup(const Mixture& mixture) const {
  Mixture merged{.known_classes = count(legend),
                 .shares = Vector::Zero(classes),
                 .field = Vector(classes),
                 .likelihood_weight = mixture.likelihood_weight};
  // A class borders the others as the first of its parts does.
  std::vector<int> first_parts(classes);
  for (int k = mixture.classes() - 1; k >= 0; --k) {
    merged.shares[places[k]] += mixture.shares[k];
    first_parts[places[k]] = k;
  }
  merged.interactions = mixture.interactions(first_parts, first_parts);
  for (int k = 0; k < classes; ++k)
    merged.field[k] = k < merged.known_classes ? merged.likelihood_weight * std::log(merged.shares[k])
                                               : mixture.field[first_parts[k]];
  for (Component component : mixture.components) {
    component.weight *= mixture.shares[component.owner] / merged.shares[places[component.owner]];
    component.owner = places[component.owner];
    merged.components.push_back(std::move(component));
  }
  std::ranges::stable_sort(merged.components, {}, &Component::owner);
  return merged;
}

}  // namespace potters
