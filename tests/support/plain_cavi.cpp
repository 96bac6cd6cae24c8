#include "support/plain_cavi.hpp"

#include <cmath>
#include <numbers>

namespace potters::test {
namespace {

const double kLogTwoPi = std::log(2 * std::numbers::pi);

double plain_log_gamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);
}

double psi(double x) {
  return x < 20 ? psi(x + 1) - 1 / x : std::log(x) - 1 / (2 * x) - 1 / (12 * x * x) + 1 / (120 * std::pow(x, 4));
}

/// By Gauss-Jordan elimination, for a positive definite matrix.
struct Inverted {
  explicit Inverted(Matrix matrix) : inverse(Matrix::Identity(matrix.rows(), matrix.rows())) {
    for (int i = 0; i < matrix.rows(); ++i) {
      const double pivot = matrix(i, i);
      log_determinant += std::log(pivot);
      matrix.row(i) /= pivot;
      inverse.row(i) /= pivot;
      for (int j = 0; j < matrix.rows(); ++j) {
        const double factor = j == i ? 0 : matrix(j, i);
        matrix.row(j) -= factor * matrix.row(i);
        inverse.row(j) -= factor * inverse.row(i);
      }
    }
  }
  Matrix inverse;
  double log_determinant = 0;
};

/// ln B(Ψ, ν), the normaliser of the inverse Wishart.
double log_b(const Niw& niw) {
  const int d = niw.dimensions();
  double result = niw.degrees / 2 * (Inverted(niw.scale).log_determinant - d * std::numbers::ln2) -
                  d * (d - 1) / 4.0 * std::log(std::numbers::pi);
  for (int i = 1; i <= d; ++i) result -= plain_log_gamma((niw.degrees + 1 - i) / 2);
  return result;
}

struct Expectations {
  explicit Expectations(const Niw& niw)
      : q(niw), scale(niw.scale), log_determinant(scale.log_determinant - d() * std::numbers::ln2) {
    for (int i = 1; i <= d(); ++i) log_determinant -= psi((q.degrees + 1 - i) / 2);
  }
  [[nodiscard]] int d() const { return q.dimensions(); }
  [[nodiscard]] double quadratic(const Vector& x) const {
    return q.degrees * (x - q.mean).dot(scale.inverse * (x - q.mean)) + d() / q.mean_weight;
  }
  [[nodiscard]] double log_normal(const Vector& x) const {
    return -(log_determinant + quadratic(x) + d() * kLogTwoPi) / 2;
  }
  /// E_q ln NIW(μ, Σ | p)
  [[nodiscard]] double log_niw(const Niw& p) const {
    return -(p.degrees + d() + 2) / 2 * log_determinant -
           q.degrees / 2 * p.scale.cwiseProduct(scale.inverse).sum() +
           d() / 2.0 * (std::log(p.mean_weight) - kLogTwoPi) - p.mean_weight / 2 * quadratic(p.mean) + log_b(p);
  }

  Niw q;
  Inverted scale;
  double log_determinant;
};

Niw conjugate_update(const Niw& prior, const Matrix& x, const Vector& weights) {
  const double n = weights.sum();
  if (n == 0) return prior;
  const Vector mean = x * weights / n;
  Matrix scale = prior.scale + n * prior.mean_weight / (n + prior.mean_weight) * (mean - prior.mean) *
                                   (mean - prior.mean).transpose();
  const Matrix centred = x.colwise() - mean;
  scale += Matrix(centred * weights.asDiagonal()) * centred.transpose();
  return {(prior.mean_weight * prior.mean + n * mean) / (n + prior.mean_weight), prior.mean_weight + n,
          prior.degrees + n, scale};
}

/// E ln Dirichlet(π | alpha), given E ln π.
double log_dirichlet(const Vector& alpha, const Vector& log_shares) {
  double result = plain_log_gamma(alpha.sum());
  for (int k = 0; k < alpha.size(); ++k) result += (alpha[k] - 1) * log_shares[k] - plain_log_gamma(alpha[k]);
  return result;
}

}  // namespace

PlainCavi::PlainCavi(const Problem& problem)
    : mixture(problem.mixture),
      c(Matrix::Zero(mixture.classes(), problem.features.pixels())),
      window_(problem.features.window),
      valid_(problem.features.valid),
      x_(problem.features.bands, c.cols()),
      r_(Matrix::Zero(std::ssize(mixture.components), c.cols())) {
  for (int i = 0; i < x_.rows(); ++i) std::ranges::copy(problem.features.band(i), x_.row(i).begin());
}

Vector PlainCavi::neighbour_sum(const Matrix& shares, int x, int y) const {
  Vector sum = -shares.col(window_.index(x, y));
  for_each_pixel(window_.intersection({x - 1, y - 1, 3, 3}),
                 [&](int i, int j) { sum += shares.col(window_.index(i, j)); });
  return sum;
}

void PlainCavi::sweep() {
  std::vector<Expectations> expectations;
  for (const Component& component : mixture.components) expectations.emplace_back(component.posterior);
  for (int colour = 0; colour < 4; ++colour) {
    for_each_pixel(window_, [&](int x, int y) {
      const std::int64_t p = window_.index(x, y);
      if (2 * (y % 2) + x % 2 != colour || valid_[p] == 0) return;
      const Vector field = mixture.field + mixture.interactions * neighbour_sum(c, x, y);
      Vector logits(r_.rows());
      for (int g = 0; g < logits.size(); ++g) {
        const Component& component = mixture.components[g];
        logits[g] =
            mixture.likelihood_weight * (expectations[g].log_normal(x_.col(p)) + std::log(component.weight)) +
            field[component.owner];
      }
      const double largest = logits.maxCoeff();
      for (double& value : logits) value = std::exp(value - largest);
      r_.col(p) = logits / logits.sum();
      c.col(p).setZero();
      for (int g = 0; g < logits.size(); ++g) c(mixture.components[g].owner, p) += r_(g, p);
    });
  }
  update_parameters();
}

void PlainCavi::update_parameters() {
  for (int g = 0; g < r_.rows(); ++g) {
    Component& component = mixture.components[g];
    component.posterior = conjugate_update(component.prior, x_, mixture.likelihood_weight * r_.row(g));
  }
  for (int k = 0; k < mixture.classes() && mixture.share_prior > 0; ++k) {
    mixture.field[k] =
        psi(mixture.share_prior + c.row(k).sum()) - psi(mixture.share_prior * mixture.classes() + c.sum());
  }
}

double PlainCavi::elbo() const {
  double likelihood = 0;
  double log_q_classes = 0;
  double log_p_parameters = 0;
  double log_q_parameters = 0;
  for (int g = 0; g < r_.rows(); ++g) {
    const Component& component = mixture.components[g];
    const Expectations expected(component.posterior);
    for (int p = 0; p < r_.cols(); ++p) {
      if (r_(g, p) == 0) continue;
      likelihood += r_(g, p) * (expected.log_normal(x_.col(p)) + std::log(component.weight));
      log_q_classes += r_(g, p) * std::log(r_(g, p));
    }
    log_p_parameters += expected.log_niw(component.prior);
    log_q_parameters += expected.log_niw(component.posterior);
  }
  if (mixture.share_prior > 0) {
    const Vector alpha = Vector::Constant(mixture.classes(), mixture.share_prior);
    log_p_parameters += log_dirichlet(alpha, mixture.field);
    log_q_parameters += log_dirichlet(alpha + c.rowwise().sum(), mixture.field);
  }
  double log_p_classes = 0;
  for_each_pixel(window_, [&](int x, int y) {
    log_p_classes +=
        c.col(window_.index(x, y)).dot(mixture.field + mixture.interactions * neighbour_sum(c, x, y) / 2);
  });
  return mixture.likelihood_weight * likelihood + log_p_classes + log_p_parameters - log_q_classes -
         log_q_parameters;
}

double PlainCavi::log_evidence() const {
  double evidence = 0;
  for (int labelling = 0; labelling < std::pow(c.rows(), c.cols()); ++labelling) {
    Matrix z = Matrix::Zero(c.rows(), c.cols());
    for (int p = 0, rest = labelling; p < z.cols(); ++p, rest /= mixture.classes())
      z(rest % mixture.classes(), p) = 1;
    double log_joint = 0;
    for_each_pixel(window_, [&](int x, int y) {
      log_joint +=
          z.col(window_.index(x, y)).dot(mixture.field + mixture.interactions * neighbour_sum(z, x, y) / 2);
    });
    for (const Component& component : mixture.components) {
      const Niw& prior = component.prior;
      const Niw posterior = conjugate_update(prior, x_, z.row(component.owner));
      log_joint +=
          log_b(prior) - log_b(posterior) +
          prior.dimensions() / 2.0 *
              (std::log(prior.mean_weight / posterior.mean_weight) - z.row(component.owner).sum() * kLogTwoPi);
    }
    evidence += std::exp(log_joint);
  }
  return std::log(evidence);
}

}  // namespace potters::test
