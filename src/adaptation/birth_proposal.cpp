#include "adaptation/birth_proposal.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/numbers.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

constexpr double kLeastGain = 2;         ///< Nats a pixel by which a proposal must beat the map to claim a square.
constexpr double kLeastSurprise = 0.05;  ///< Its share times its squares' depth below the usual, in spreads.
constexpr double kSplitDistance = 1.5;   ///< Standard deviations between two halves that are two classes.

/// Sets of squares are vectors of ones and zeros.
Gaussian fit_squares(const Squares& misfits, const Vector& members, const Matrix& reference) {
  return Gaussian::fit(Moments::unpack(to_std(misfits.sums * members), Vector::Zero(reference.rows())), reference);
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
        misfits.gains_under(fit_squares(misfits, cluster.members, reference)).array() - kLeastGain;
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
  return squared_distance > kSplitDistance * kSplitDistance ? larger : members;
}

double distance_to_nearest(const Vector& mean, const Mixture& mixture) {
  double least = std::numeric_limits<double>::infinity();
  for (const Component& component : mixture.components) {
    least = std::min(least, Cholesky(component.posterior.covariance()).quadratic(mean - component.posterior.mean));
  }
  return std::sqrt(least);
}

}  // namespace

std::optional<Gaussian> propose_birth(const Squares& squares, const Mixture& mixture, const RobustModel& robust) {
  const Typicality& usual = robust.typicality;
  std::vector<int> bad;
  for (int i = 0; i < squares.size(); ++i) {
    if (squares.log_densities[i] < usual.low) bad.push_back(i);
  }
  if (bad.empty()) return std::nullopt;
  std::ranges::stable_sort(bad, {}, [&](int i) { return squares.log_densities[i]; });
  const Squares misfits = squares.subset(bad);
  const double all_pixels = squares.pixels().sum();

  std::vector<Cluster> clusters(std::min(16, misfits.size()));
  parallel_for(count(clusters), [&](int c) {
    const Cluster cluster = grow_cluster(misfits, c * misfits.size() / count(clusters), robust.reference);
    const Vector shares = cluster.members.cwiseProduct(misfits.pixels()) / all_pixels;
    const double surprise = (usual.low * shares.sum() - shares.dot(misfits.log_densities)) / usual.spread;
    if (shares.sum() >= kLeastNewShare && surprise >= kLeastSurprise &&
        distance_to_nearest(fit_squares(misfits, cluster.members, robust.reference).mean, mixture) >=
            kLeastNewDistance) {
      clusters[c] = cluster;
    }
  });
  const Cluster& best = *std::ranges::max_element(clusters, {}, &Cluster::score);
  if (best.score == 0) return std::nullopt;
  Gaussian newcomer = fit_squares(misfits, larger_half(misfits, best.members, robust.reference), robust.reference);
  newcomer.weight /= all_pixels;
  return newcomer;
}

}  // namespace potters
