#include "method/features/features.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "method/kernel/affine.hpp"

namespace potters {
namespace {

/// A gap counts as the band's centre.
Patch project(const Patch& bands, const Vector& centre, const Matrix& weights) {
  Patch features = Patch::like(bands, static_cast<int>(weights.rows()));
  const auto rows = weights.reshaped<Eigen::RowMajor>();
  transform_planes(bands.values, std::vector<float>(centre.begin(), centre.end()),
                   std::vector<float>(rows.begin(), rows.end()), kFeatureLimit, features.values);
  return features;
}

}  // namespace

Features::Features(Patch whole) : values(std::move(whole)), views{{{}, values.bands}} {}

Features::Features(const Patch& bands, const std::vector<std::int64_t>& gaps, const GapModel& model)
    : Features(to_features(bands, model.projection())) {
  std::vector<int> gappy;
  for (int b = 0; b < bands.bands; ++b) {
    if (gaps[b] > 0 && model.uses(b)) gappy.push_back(b);
  }
  if (gappy.empty()) return;

  // Each band in turn splits every group of pixels into those that have it and those that lack it.
  view_of.assign(bands.pixels(), 0);
  int sets = 1;
  for (const int b : gappy) {
    std::vector<int> lacking(sets, 0);
    std::vector<std::uint8_t> keeps_some(sets, 0);
    keeps_some[0] = 1;
    const std::span<const float> plane = bands.band(b);
    for (int p = 0; p < bands.pixels(); ++p) keeps_some[view_of[p]] |= std::isnan(plane[p]) ? 0 : 1;
    for (int p = 0; p < bands.pixels(); ++p) {
      if (!std::isnan(plane[p]) || bands.valid[p] == 0 || keeps_some[view_of[p]] == 0) continue;
      int& other = lacking[view_of[p]];
      view_of[p] = other = other == 0 ? sets++ : other;
    }
  }
  views.resize(sets, views.front());

  const std::vector<std::vector<int>> pixels = groups();
  BandSet present(bands.bands);
  Matrix weights;
  for (int v = 1; v < sets; ++v) {
    for (int b = 0; b < bands.bands; ++b) present[b] = std::isnan(bands.band(b)[pixels[v].front()]) ? 0 : 1;
    views[v] = model.view(present, weights);
    values.scatter(pixels[v], project(bands.gather(pixels[v]), model.projection().centre, weights));
  }
}

Features Features::cropped(const Window& window) const {
  Features part(values.cropped(window));
  if (view_of.empty()) return part;
  part.views = views;
  part.view_of.resize(window.area());
  copy_overlap(view_of.data(), values.window, part.view_of.data(), window);
  return part;
}

Features Features::joined(const std::vector<Features>& rows) {
  int size = 0;
  for (const Features& row : rows) size += row.values.pixels();
  Features all(Patch({0, 0, size, 1}, rows.front().values.bands));
  int first = 0;
  for (const Features& row : rows) {
    Patch values = row.values;
    values.window.x = first;
    all.values.paste(values);
    if (!row.view_of.empty()) all.view_of.resize(size);
    for (int p = 0; p < count(row.view_of); ++p)
      all.view_of[first + p] = row.view_of[p] == 0 ? 0 : count(all.views) - 1 + row.view_of[p];
    all.views.insert(all.views.end(), row.views.begin() + 1, row.views.end());
    first += values.pixels();
  }
  return all;
}

std::vector<std::vector<int>> Features::groups() const {
  std::vector<std::vector<int>> pixels(views.size());
  for (int p = 0; p < values.pixels(); ++p) {
    if (values.valid[p] != 0) pixels[view_of.empty() ? 0 : view_of[p]].push_back(p);
  }
  return pixels;
}

std::vector<float> Features::information() const {
  std::vector<float> of_view;
  for (const GapView& view : views) of_view.push_back(static_cast<float>(view.information()));
  std::vector<float> shares(values.pixels(), 1);
  std::ranges::transform(view_of, shares.begin(), [&](int v) { return of_view[v]; });
  return shares;
}

Patch to_features(const Patch& bands, const Projection& projection) {
  return project(bands, projection.centre, projection.weights);
}

Patch as_patch(const Matrix& points) {
  Patch patch({0, 0, static_cast<int>(points.cols()), 1}, static_cast<int>(points.rows()));
  std::ranges::fill(patch.valid, 1);
  for (int i = 0; i < patch.bands; ++i) std::ranges::copy(points.row(i), patch.band(i).begin());
  return patch;
}

void add_patch(std::span<double> packed, const Patch& patch) {
  // As a product of a few hundred pixels at a time with themselves, which is vectorised and stays in the cache.
  constexpr int kRun = 256;
  Matrix run(kRun, 1 + patch.bands);
  for (int first = 0; first < patch.pixels(); first += kRun) {
    const int size = std::min(kRun, patch.pixels() - first);
    run.col(0).setZero();
    for (int p = 0; p < size; ++p) run(p, 0) = patch.valid[first + p];
    for (int b = 0; b < patch.bands; ++b) {
      for (int p = 0; p < kRun; ++p) run(p, 1 + b) = p < size && run(p, 0) != 0 ? patch.band(b)[first + p] : 0;
    }
    double* next = packed.data();
    for (int i = 0; i <= patch.bands; ++i) *next++ += run.col(i).sum();
    for (int i = 1; i <= patch.bands; ++i) {
      for (int j = 1; j <= i; ++j) *next++ += run.col(i).dot(run.col(j));
    }
  }
}

}  // namespace potters
