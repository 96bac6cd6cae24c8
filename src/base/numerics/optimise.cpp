#include "base/numerics/optimise.hpp"

#include <nlopt.h>

#include <limits>
#include <memory>

#include "base/core/error.hpp"

namespace potters {
namespace {

struct SearchState {
  const Objective& objective;
  const Vector& scale;
  Vector best_point;
  double best_value = -std::numeric_limits<double>::infinity();
};

double evaluate_scaled(unsigned size, const double* scaled_point, double* scaled_gradient, void* data) {
  auto& search = *static_cast<SearchState*>(data);
  const Vector point = to_vector({scaled_point, size}).cwiseQuotient(search.scale);
  Vector gradient = Vector::Zero(size);
  const double value = search.objective(point, gradient);
  if (scaled_gradient != nullptr) Eigen::Map<Vector>(scaled_gradient, size) = gradient.cwiseQuotient(search.scale);
  if (value > search.best_value) {
    search.best_value = value;
    search.best_point = point;
  }
  return value;
}

}  // namespace

Vector maximise(const Objective& objective, const SearchBox& box) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimiser(
      nlopt_create(NLOPT_LD_LBFGS, static_cast<unsigned>(box.start.size())), nlopt_destroy);
  if (!optimiser) throw std::bad_alloc();

  SearchState search{objective, box.scale, box.start};
  const Vector lower = box.lower.cwiseProduct(box.scale);
  const Vector upper = box.upper.cwiseProduct(box.scale);
  Vector point = box.start.cwiseProduct(box.scale);
  nlopt_set_max_objective(optimiser.get(), evaluate_scaled, &search);
  nlopt_set_lower_bounds(optimiser.get(), lower.data());
  nlopt_set_upper_bounds(optimiser.get(), upper.data());
  nlopt_set_ftol_rel(optimiser.get(), box.tolerance);
  nlopt_set_maxeval(optimiser.get(), 250);
  nlopt_set_vector_storage(optimiser.get(), 15);

  // A line search that stalls on rounding error reports a failure, next to the optimum. The best point stands.
  double value = 0;
  const nlopt_result result = nlopt_optimize(optimiser.get(), point.data(), &value);
  if (!std::isfinite(search.best_value))
    throw failure("an optimisation failed: {}", nlopt_result_to_string(result));
  return search.best_point;
}

}  // namespace potters
