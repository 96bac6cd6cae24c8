#include "method/adaptation/birth_proposal.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// Sets of squares are vectors of ones and zeros.
Gaussian fit_squares(const Squares& misfits, const Vector& members, const Matrix& reference) {
  return fit_newcomer(Moments::unpack(to_std(misfits.sums * members), Vector::Zero(reference.rows())), reference);
}

struct Cluster {
  Vector members;
  double score = 0;
};

/// Fits a Gaussian to one square, takes in the squares that it explains better, and repeats.
Cluster grow_cluster(const Squares& misfits, int seed, const Matrix& reference) {
  Cluster cluster{Vector::Unit(misfits.size(), seed)};
  for (int round = 0; round < 6 && cluster.members.sum() > 0; ++round) {
    const Vector surplus =
        misfits.gains_under(fit_squares(misfits, cluster.members, reference)).array() - tuning::kLeastGain;
    cluster = {(surplus.array() > 0).cast<double>(), surplus.cwiseMax(0).dot(misfits.pixels())};
  }
  return cluster;
}

/// One Gaussian can stretch over two new classes. If the members fall into two distant groups, keeps the larger.
Vector larger_half(const Squares& misfits, const Vector& members, const Matrix& reference) {
  const Gaussian whole = fit_squares(misfits, members, reference);
  const Matrix whitener = Cholesky(whole.covariance).whitener;
  const Matrix means = misfits.sums.middleRows(1, reference.rows()) * misfits.pixels().cwiseInverse().asDiagonal();
  const Matrix whitened = whitener * (means.colwise() - whole.mean) * members.asDiagonal();
  Vector normal = whitener.transpose() * Eigensystem(whitened * whitened.transpose()).vectors.col(0);
  Vector middle = whole.mean;

  Vector larger = members;
  double squared_distance = 0;
  for (int round = 0; round < 5; ++round) {
    const Vector sides = means.transpose() * normal;
    const Vector one = (sides.array() > normal.dot(middle)).cast<double>() * members.array();
    const Vector other = members - one;
    if (one.sum() == 0 || other.sum() == 0) return members;
    const Gaussian a = fit_squares(misfits, one, reference);
    const Gaussian b = fit_squares(misfits, other, reference);
    normal = Cholesky((a.covariance + b.covariance) / 2).inverse() * (a.mean - b.mean);
    middle = (a.mean + b.mean) / 2;
    squared_distance = normal.dot(a.mean - b.mean);
    larger = a.weight >= b.weight ? one : other;
  }
  return squared_distance > std::pow(tuning::kLeastNewDistance, 2) ? larger : members;
}

}  // namespace

Gaussian fit_newcomer(const Moments& moments, const Matrix& reference) {
  return Gaussian::fit(moments, reference / 10, tuning::kPooledPixels * static_cast<double>(reference.rows()));
}

bool stands_apart(const Gaussian& gaussian, const std::vector<Gaussian>& present) {
  return std::ranges::all_of(present, [&](const Gaussian& other) {
    return Cholesky(other.covariance).quadratic(gaussian.mean - other.mean) >=
               std::pow(tuning::kLeastNewDistance, 2) &&
           merge_loss(gaussian, other) >= tuning::kLeastMergeLoss;
  });
}

std::optional<Gaussian> propose_birth(const Squares& misfits, double low, double all_pixels,
                                      const std::vector<Gaussian>& present, const RobustModel& robust) {
  // Whether some squares, of that part of the sample, pass every test.
  const auto is_class = [&](const Vector& members, double part) {
    const Vector shares = members.cwiseProduct(misfits.pixels()) / (part * all_pixels);
    const double surprise = (low * shares.sum() - shares.dot(misfits.log_densities)) / robust.typicality.spread;
    return shares.sum() >= tuning::kLeastNewShare && surprise >= tuning::kLeastSurprise &&
           stands_apart(fit_squares(misfits, members, robust.reference), present);
  };
  Vector odd(misfits.size());
  Random random(0, Purpose::sample);
  for (double& member : odd) member = random.below(2);
  const Vector even = 1 - odd.array();

  std::vector<Cluster> clusters(std::min(16, misfits.size()));
  parallel_for(count(clusters), [&](int c) {
    const Cluster cluster = grow_cluster(misfits, c * misfits.size() / count(clusters), robust.reference);
    const auto bears_out = [&](const Vector& half) { return is_class(cluster.members.cwiseProduct(half), 0.5); };
    if (is_class(cluster.members, 1) && bears_out(odd) && bears_out(even)) clusters[c] = cluster;
  });
  const Cluster& best = *std::ranges::max_element(clusters, {}, &Cluster::score);
  if (best.score == 0) return std::nullopt;
  Gaussian newcomer = fit_squares(misfits, larger_half(misfits, best.members, robust.reference), robust.reference);
  newcomer.weight /= all_pixels;
  return newcomer;
}

}  // namespace potters
