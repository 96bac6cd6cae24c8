#include "method/model/pseudo_likelihood.hpp"

#include "base/numerics/optimise.hpp"

namespace potters {
namespace {

/// The penalised log pseudo-likelihood, and its derivative by each entry of Λ taken alone.
double penalised_score(const std::vector<Neighbourhood>& rows, const Matrix& interactions, double rho,
                       Matrix& gradient) {
  double score = -rho * interactions.squaredNorm();
  gradient = -2 * rho * interactions;
  Vector field(interactions.rows());
  Vector residual(interactions.rows());
  for (const Neighbourhood& row : rows) {
    field.setZero();
    for (const int neighbour : row.neighbours) {
      if (neighbour != Neighbourhood::kNone) field += interactions.col(neighbour);
    }
    field.array() -= field.maxCoeff();
    residual = field.array().exp();
    const double normaliser = residual.sum();
    const auto pixels = static_cast<double>(row.pixels);
    score += pixels * (field[row.label] - std::log(normaliser));

    residual *= -pixels / normaliser;
    residual[row.label] += pixels;
    for (const int neighbour : row.neighbours) {
      if (neighbour != Neighbourhood::kNone) gradient.col(neighbour) += residual;
    }
  }
  return score;
}

/// Maximises over the Λ whose entry (k, h) is parameter number `parameter_of(k, h)`, for k > h.
template <typename ParameterOf>
Matrix fit_tied(const std::vector<Neighbourhood>& rows, int classes, double rho, ParameterOf parameter_of) {
  if (classes < 2) return Matrix::Zero(classes, classes);
  const int parameters = parameter_of(classes - 1, classes - 2) + 1;
  const auto expand = [&](const Vector& values) {
    Matrix interactions = Matrix::Zero(classes, classes);
    for (int k = 0; k < classes; ++k) {
      for (int h = 0; h < k; ++h) interactions(k, h) = interactions(h, k) = values[parameter_of(k, h)];
    }
    return interactions;
  };
  const auto collect = [&](const Matrix& entries) {
    Vector values = Vector::Zero(parameters);
    for (int k = 0; k < classes; ++k) {
      for (int h = 0; h < k; ++h) values[parameter_of(k, h)] += entries(k, h) + entries(h, k);
    }
    return values;
  };

  // A parameter's curvature grows with its classes' common border, which spans many orders of magnitude.
  Matrix contacts = Matrix::Constant(classes, classes, 2 * rho);
  for (const Neighbourhood& row : rows) {
    for (const int neighbour : row.neighbours) {
      if (neighbour != Neighbourhood::kNone) contacts(row.label, neighbour) += static_cast<double>(row.pixels);
    }
  }

  const Objective objective = [&](const Vector& values, Vector& gradient) {
    Matrix by_entry;
    const double score = penalised_score(rows, expand(values), rho, by_entry);
    gradient = collect(by_entry);
    return score;
  };
  return expand(maximise(objective, {.start = Vector::Constant(parameters, -0.5),
                                     .lower = Vector::Constant(parameters, -50),
                                     .upper = Vector::Zero(parameters),
                                     .scale = collect(contacts).cwiseSqrt()}));
}

}  // namespace

Matrix fit_interactions(const std::vector<Neighbourhood>& rows, int classes, double rho) {
  return fit_tied(rows, classes, rho, [](int k, int h) { return k * (k - 1) / 2 + h; });
}

double fit_uniform_interaction(const std::vector<Neighbourhood>& rows, int classes, double rho) {
  return fit_tied(rows, classes, rho, [](int /*k*/, int /*h*/) { return 0; }).minCoeff();
}

Matrix uniform_interactions(int classes, double lambda) {
  Matrix interactions = Matrix::Constant(classes, classes, lambda);
  interactions.diagonal().setZero();
  return interactions;
}

}  // namespace potters
