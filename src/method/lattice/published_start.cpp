#include "method/lattice/published_start.hpp"

#include <cmath>
#include <limits>

#include "base/core/numbers.hpp"
#include "base/parallel/quantile.hpp"
#include "base/parallel/threads.hpp"
#include "method/features/features.hpp"
#include "method/kernel/densities.hpp"
#include "method/kernel/start.hpp"

namespace potters {
namespace {

Patch features_of(const Lattice& lattice, int tile) { return lattice.read(tile)->inputs(lattice.window(tile)); }

float third_quartile_of_least(const Lattice& lattice, const Centres& centres) {
  const float quartile = distributed_quantile(lattice.comm(), 0.75, [&](const auto& take) {
    parallel_for(lattice.tile_count(), [&](int t) {
      const Patch features = features_of(lattice, t);
      Buffer<float> least = least_distances(features, centres);
      std::size_t kept = 0;
      for (std::size_t p = 0; p < least.size(); kept += features.valid[p++]) least[kept] = least[p];
      take(std::span(least).first(kept));
    });
  });
  return std::max(quartile, std::numeric_limits<float>::min());
}

/// Packed sums about 0 for each band of `shares`: the statistics of classes of one Gaussian each.
std::vector<double> weighted_sums(const Patch& features, const Patch& shares) {
  const Gaussian standard{0, 1, Vector::Zero(features.bands), Matrix::Identity(features.bands, features.bands)};
  std::vector<WeightedGaussian> gaussians;
  for (int k = 0; k < shares.bands; ++k) gaussians.push_back({k, ExpectedDensity(standard)});
  const StudentTables students(gaussians, shares.bands, {});
  Workspace workspace(students.tables);
  // Pixels that are not valid have no share.
  return mixture_sums(students, features.run(), std::array{PixelSpan{0, features.pixels()}}, shares.run(),
                      workspace)
      .moments;
}

}  // namespace

Moments feature_moments(const Lattice& lattice, int dimensions) {
  const auto packed = lattice.sum_over_tiles(
      packed_size(dimensions), [&](int t, std::span<double> sums) { add_patch(sums, features_of(lattice, t)); });
  return Moments::unpack(packed, Vector::Zero(dimensions));
}

void start_from_distances(Lattice& lattice, Mixture& mixture, const Matrix& centres, const Vector& variances,
                          std::uint64_t seed) {
  const int classes = mixture.classes();
  const int known = mixture.known_classes;
  const std::size_t size = packed_size(mixture.dimensions());
  const Centres from(centres, variances);
  const float quartile = third_quartile_of_least(lattice, from);
  const auto packed = lattice.sum_over_tiles((classes - known) * size, [&](int t, std::span<double> sums) {
    const Patch features = features_of(lattice, t);
    const std::vector<Share> planes = draw_shares(features, from, quartile, classes, seed);
    lattice.change(t)->set_share_planes(planes);
    if (classes == known) return;
    Patch of_new = Patch::like(features, classes - known);
    std::ranges::transform(std::span(planes).last(of_new.values.size()), of_new.values.begin(),
                           [](Share share) { return static_cast<float>(share) / kWholeShare; });
    std::ranges::copy(weighted_sums(features, of_new), sums.begin());
  });
  for (int k = known; k < classes; ++k) {
    Component& component = mixture.components[k];
    const auto own = std::span(packed).subspan((k - known) * size, size);
    component.posterior = updated(component.prior, Moments::unpack(own, Vector::Zero(mixture.dimensions())));
  }
}

}  // namespace potters
