#include "lattice/published_start.hpp"

#include <cmath>
#include <limits>

#include "core/numbers.hpp"
#include "core/random.hpp"
#include "features/features.hpp"
#include "parallel/quantile.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

using FloatRows = Eigen::Array<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Centres × pixels.
FloatRows squared_distances(const Patch& features, const Matrix& centres, const Vector& variances) {
  const Eigen::Map<const FloatRows> x(features.values.data(), features.bands, features.pixels());
  FloatRows distances = FloatRows::Zero(centres.cols(), features.pixels());
  for (int k = 0; k < centres.cols(); ++k) {
    for (int i = 0; i < features.bands; ++i) {
      distances.row(k) +=
          static_cast<float>(variances[i] / variances[0]) * (x.row(i) - static_cast<float>(centres(i, k))).square();
    }
  }
  return distances;
}

float third_quartile_of_least(const Lattice& lattice, const Matrix& centres, const Vector& variances) {
  const float quartile = distributed_quantile(lattice.comm(), 0.75, [&](const auto& take) {
    parallel_for(count(lattice.tiles()), [&](int t) {
      const Patch features = lattice.tiles()[t].inputs(lattice.tiles()[t].window());
      const FloatRows distances = squared_distances(features, centres, variances);
      std::vector<float> least;
      for (int p = 0; p < features.pixels(); ++p) {
        if (features.valid[p] != 0) least.push_back(distances.col(p).minCoeff());
      }
      take(least);
    });
  });
  return std::max(quartile, std::numeric_limits<float>::min());
}

/// One pixel's c⁽⁰⁾, from its squared distances in units of the quartile.
void draw_responsibilities(Vector& values, Vector& noise, Random random) {
  constexpr double kNoiseWeight = 0.5;  // w
  values = (values.minCoeff() - values.array()).exp();
  for (double& draw : noise) draw = std::pow(random.normal(), 2);  // Normalised, these are Dirichlet with ξ = ½.
  values = (values / values.sum() + kNoiseWeight * noise / noise.sum()) / (1 + kNoiseWeight);
}

}  // namespace

Moments feature_moments(const Lattice& lattice, int dimensions) {
  const auto packed = lattice.sum_over_tiles(packed_size(dimensions), [&](int t, std::span<double> sums) {
    add_patch(sums, lattice.tiles()[t].inputs(lattice.tiles()[t].window()));
  });
  return Moments::unpack(packed, Vector::Zero(dimensions));
}

void start_from_distances(Lattice& lattice, Mixture& mixture, const Matrix& centres, const Vector& variances,
                          std::uint64_t seed) {
  const int classes = mixture.classes();
  const int known = mixture.known_classes;
  const std::size_t size = packed_size(mixture.dimensions());
  const double quartile = third_quartile_of_least(lattice, centres, variances);

  const auto packed = lattice.sum_over_tiles((classes - known) * size, [&](int t, std::span<double> sums) {
    Tile& tile = lattice.tiles()[t];
    const Patch features = tile.inputs(tile.window());
    const FloatRows distances = squared_distances(features, centres, variances);
    std::vector<Share> planes(tile.window().area() * classes);
    std::vector<float> x(features.bands);
    Vector values(classes);
    Vector noise(classes);
    for_each_pixel(tile.window(), [&](int column, int row) {
      const std::int64_t p = tile.window().index(column, row);
      if (features.valid[p] == 0) return;
      values.setOnes();
      values.head(centres.cols()) = distances.col(p).cast<double>() / quartile;
      draw_responsibilities(values, noise, Random(seed, Purpose::start, column, row));
      features.get(p, x);
      for (int k = 0; k < classes; ++k) {
        planes[k * tile.window().area() + p] = static_cast<Share>(std::lrint(values[k] * kWholeShare));
        if (k >= known) add_point<float>(sums.subspan((k - known) * size, size), x, values[k]);
      }
    });
    tile.set_share_planes(planes);
  });

  for (int k = known; k < classes; ++k) {
    Component& component = mixture.components[k];
    const auto own = std::span(packed).subspan((k - known) * size, size);
    component.posterior = updated(component.prior, Moments::unpack(own, Vector::Zero(mixture.dimensions())));
  }
}

}  // namespace potters
