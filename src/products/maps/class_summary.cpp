#include "products/maps/class_summary.hpp"

#include <cmath>

#include "base/core/numbers.hpp"

namespace potters {
namespace {

Json nearest_known(const Fit& fit, const Vector& mean) {
  Json nearest;
  const Mixture& mixture = fit.ascent.mixture;
  for (const Component& component : mixture.components) {
    if (component.owner >= mixture.known_classes) break;
    const double distance =
        std::sqrt(Cholesky(component.posterior.covariance()).quadratic(mean - component.posterior.mean));
    if (nearest.is_null() || distance < nearest["distance"]) {
      const LandClass& entry = fit.legend[component.owner];
      nearest = {{"code", entry.code}, {"name", entry.label()}, {"distance", distance}};
    }
  }
  return nearest;
}

}  // namespace

Json matrix_rows(const Matrix& matrix) {
  Json rows = Json::array();
  for (const auto& row : matrix.rowwise()) rows.push_back(to_std(row));
  return rows;
}

Json describe_spectrum(const Moments& moments, const Projection& projection) {
  const Moments bands = moments.transformed(projection.loadings, projection.centre);
  return {{"mean", to_std(bands.mean)},
          {"sd", to_std((bands.scatter.diagonal() / bands.count).cwiseMax(0).cwiseSqrt())}};
}

double class_drift(const Mixture& mixture, int k) {
  const Moments before = mixture.class_moments(k, &Component::prior);
  return std::sqrt(
      Cholesky(before.covariance()).quadratic(mixture.class_moments(k, &Component::posterior).mean - before.mean));
}

double mismatch(const Mixture& mixture) {
  double squares = 0;
  double all_pixels = 0;
  for (const auto& [owner, weight, prior, posterior] : mixture.components) {
    const double mass = posterior.mean_weight - prior.mean_weight;
    const double pixels = mass / mixture.likelihood_weight;
    if (owner >= mixture.known_classes || pixels < 1) continue;
    const Vector shift = (posterior.mean - prior.mean) * (posterior.mean_weight / mass);     // The update, undone.
    squares += pixels * Cholesky(prior.covariance()).quadratic(shift) - prior.dimensions();  // Less chance's part.
    all_pixels += pixels;
  }
  return std::sqrt(ratio(std::max(squares, 0.0), all_pixels));
}

Json describe_fitted_class(const Fit& fit, int k) {
  if (!fit.has_gaussians()) return Json::object();
  const Mixture& mixture = fit.ascent.mixture;
  const Moments adapted = mixture.class_moments(k, &Component::posterior);
  Json entry{{"gaussians", std::ranges::count(mixture.components, k, &Component::owner)},
             {"spectrum", describe_spectrum(adapted, fit.projection)}};
  if (fit.legend[k].is_new) {
    entry["nearest_known"] = nearest_known(fit, adapted.mean);
  } else {
    entry["prior_spectrum"] = describe_spectrum(mixture.class_moments(k, &Component::prior), fit.projection);
    entry["drift"] = class_drift(mixture, k);
  }
  return entry;
}

Json describe_classes(const Fit& fit) {
  Json classes = Json::array();
  for (int k = 0; k < count(fit.legend); ++k)
    classes.emplace_back(describe_class(fit.legend[k])).update(describe_fitted_class(fit, k));
  return classes;
}

}  // namespace potters
