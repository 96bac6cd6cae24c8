#include "geo/imagery/simulator.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"

namespace potters {
namespace {

Vector random_direction(int bands, Random& random) {
  Vector direction(bands);
  for (double& value : direction) value = random.normal();
  return direction.normalized();
}

/// Each mean lies `separation` from an earlier one, and no nearer to any other.
Matrix draw_means(const SimulateOptions& options, int classes) {
  Random random(options.seed, Purpose::scene_classes);
  Matrix means = Matrix::Zero(options.bands, classes);
  for (int k = 1; k < classes;) {
    const int parent = random.below(k);
    means.col(k) = means.col(parent) + options.separation * random_direction(options.bands, random);
    const double nearest = (means.leftCols(k).colwise() - means.col(k)).colwise().norm().minCoeff();
    if (nearest >= options.separation * (1 - 1e-9)) ++k;
  }
  return means;
}

}  // namespace

SimulatedScene::SimulatedScene(const SimulateOptions& options, Role role)
    : extent_{0, 0, options.width, options.height},
      seed_(2 * options.seed + (role == Role::target ? 1 : 0)),
      means_(draw_means(options, options.classes + (role == Role::target ? options.new_classes : 0))) {
  if (role == Role::target) {
    Random random(options.seed, Purpose::scene_classes, 1);
    for (int k = 0; k < options.classes; ++k)
      means_.col(k) += options.shift * random_direction(options.bands, random);
  } else if (options.external_width > 0) {
    extent_ = {0, 0, options.external_width, options.external_height};
  }
  for (int k = 0; k < classes() && options.irregular; ++k) {
    Random random(options.seed, Purpose::scene_classes, 2, 2 + k);
    for (auto direction : quirks_.emplace_back(options.bands, 3).colwise())
      direction = random_direction(options.bands, random);
  }
  constexpr int kFieldsOfClass = 3;
  const double wanted = std::clamp(std::sqrt(ratio(extent_.area(), kFieldsOfClass * classes())), 2.0, 40.0);
  columns_ = static_cast<int>(std::ceil(extent_.width / wanted));
  spacing_ = std::min(wanted, std::max(2.0, ratio(extent_.width, columns_)));
}

// Sites lie on a jittered grid. Each run of as many sites as classes holds every class once.
SimulatedScene::Site SimulatedScene::site(int column, int row) const {
  Random jitter(seed_, Purpose::scene_layout, column, row);
  const std::int64_t number = std::int64_t{std::max(row, 0)} * columns_ + std::clamp(column, 0, columns_ - 1);
  std::vector<int> order(classes());
  std::iota(order.begin(), order.end(), 0);
  Random shuffle(seed_, Purpose::scene_classes, static_cast<int>(number / classes()), 1);
  for (int k = classes() - 1; k > 0; --k) std::swap(order[k], order[shuffle.below(k + 1)]);
  return {column + 0.15 + 0.7 * jitter.uniform(), row + 0.15 + 0.7 * jitter.uniform(), order[number % classes()],
          jitter.uniform() < 0.5};
}

void SimulatedScene::draw_noise(const Site& field, int column, int row, Vector& noise) const {
  Random random(seed_, Purpose::scene_noise, column, row);
  for (double& value : noise) value = random.normal();
  if (quirks_.empty()) return;
  const double mode = field.other_mode ? 0.6 : -0.6;
  const double skew = -std::log(random.uniform()) - 1;
  const double furrows = field.owner % 3 * 0.6 * std::sin(column + field.owner * row);
  noise = 0.7 * noise + quirks_[field.owner] * Eigen::Vector3d(mode, skew, furrows);
}

Patch SimulatedScene::draw(const Window& window) const {
  constexpr double kLevel = 0.3;  // Reflectance at the first class's mean, and of one standard deviation.
  constexpr double kDeviation = 0.015;
  constexpr double kBend = 0.12;

  const auto cell = [&](int pixel) { return static_cast<int>(pixel / spacing_); };
  const Window cells =
      Window{cell(window.x), cell(window.y), cell(window.width) + 2, cell(window.height) + 2}.grown(2);
  std::vector<Site> sites;
  for_each_pixel(cells, [&](int column, int row) { sites.push_back(site(column, row)); });

  const auto bands = static_cast<int>(means_.rows());
  Vector noise(bands);
  Patch patch(window, bands + 1);
  std::ranges::fill(patch.valid, 1);
  for_each_pixel(window, [&](int column, int row) {
    const double x = column / spacing_ + kBend * std::sin(4.1 * row / spacing_);
    const double y = row / spacing_ + kBend * std::sin(3.3 * column / spacing_);
    double least = std::numeric_limits<double>::infinity();
    Site field;
    for_each_pixel(Window{cell(column), cell(row), 1, 1}.grown(1), [&](int i, int j) {
      const Site& candidate = sites[cells.index(i, j)];
      const double distance = std::pow(candidate.x - x, 2) + std::pow(candidate.y - y, 2);
      if (distance < least) std::tie(least, field) = std::pair(distance, candidate);
    });

    const std::int64_t p = window.index(column, row);
    draw_noise(field, column, row, noise);
    for (int b = 0; b < bands; ++b)
      patch.band(b)[p] = static_cast<float>(kLevel + kDeviation * (means_(b, field.owner) + noise[b]));
    patch.band(bands)[p] = static_cast<float>(field.owner + 1);
  });
  return patch;
}

}  // namespace potters
