#include "support/problems.hpp"

#include <cmath>

#include "base/core/random.hpp"
#include "potters/error.hpp"

namespace potters::test {

Problem::Problem(const ProblemShape& shape)
    : features({0, 0, shape.width, shape.height}, shape.dimensions),
      mixture{.known_classes = shape.classes,
              .shares = Vector(shape.classes),
              .field = Vector(shape.classes),
              .interactions = Matrix::Zero(shape.classes, shape.classes),
              .likelihood_weight = shape.likelihood_weight,
              .share_prior = shape.share_prior} {
  Random random(shape.seed, Purpose::scene_classes);
  const int d = shape.dimensions;
  for (int k = 0; k < shape.classes; ++k) {
    mixture.shares[k] = (k + 1) / (shape.classes * (shape.classes + 1) / 2.0);
    mixture.field[k] = std::log(mixture.shares[k]);
    for (int h = 0; h < k; ++h) mixture.interactions(k, h) = mixture.interactions(h, k) = -0.6 * random.uniform();
    for (int g = 0; g < shape.gaussians_of_class; ++g) {
      Niw prior{Vector(d), 5, 2.0 * d + 10, (2.0 * d + 10) * Matrix::Identity(d, d)};
      for (double& value : prior.mean) value = 2.5 * random.normal() / std::sqrt(d);
      if (d > 1) prior.scale(0, d - 1) = prior.scale(d - 1, 0) = 4;
      mixture.components.push_back({k, 1.0 / shape.gaussians_of_class, prior, prior});
    }
  }

  for_each_pixel(features.window, [&](int x, int y) {
    const int patch = Random(shape.seed, Purpose::scene_layout, x / 6, y / 5).below(shape.classes);
    const Component& source =
        mixture.components[patch * shape.gaussians_of_class + random.below(shape.gaussians_of_class)];
    const std::int64_t p = features.window.index(x, y);
    features.valid[p] = p == 0 || random.uniform() >= shape.holes ? 1 : 0;
    for (int i = 0; i < d; ++i)
      features.band(i)[p] = static_cast<float>(source.prior.mean[i] + 0.2 + 0.9 * random.normal());
  });
}

Patch responsibilities_of(const Lattice& lattice) {
  Patch whole;
  for (int t = 0; t < lattice.tile_count(); ++t) {
    const auto held = lattice.read(t);
    const Tile& tile = *held;
    if (whole.bands == 0) whole = Patch(lattice.partition().grid().extent(), tile.classes());
    Patch own(lattice.window(t), tile.classes());
    tile.paste_responsibilities(own.view());
    whole.paste(own);
  }
  return whole;
}

std::string error_of(const std::function<void()>& body) {
  try {
    body();
  } catch (const Error& error) {
    return error.what();
  }
  return {};
}

}  // namespace potters::test
