#include "method/prior/change_detector.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/reservoir.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/features.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A sample of the valid pixels of what `read` gives for the survey's blocks, one a column. Collective.
Matrix sample_columns(const Communicator& comm, const Survey& survey, int rows,
                      const std::function<Patch(const Window&)>& read) {
  Reservoir sample(tuning::kImageSamples, rows);
  for_each_sampled_block(comm, survey, tuning::kSampledBlocks / 2, [&](const Window& block) {
    const Patch patch = read(block);
    const float threshold = sample.threshold();
    std::vector<Reservoir::Entry> offers;
    for_each_pixel(block, [&](int x, int y) {
      const float priority = Reservoir::priority(0, x, y);
      if (patch.valid[block.index(x, y)] == 0 || priority > threshold) return;
      offers.push_back({priority, x, y, std::vector<float>(rows)});
      patch.get(block.index(x, y), offers.back().values);
    });
    sample.offer(std::move(offers));
  });
  const std::vector<Reservoir::Entry> entries = sample.gather(comm);
  Matrix columns(rows, entries.size());
  for (int i = 0; i < count(entries); ++i) std::ranges::copy(entries[i].values, columns.col(i).begin());
  return columns;
}

/// Each pixel's 1 + r² / ν, from its residuals.
std::vector<float> student_bases(const Patch& residuals) {
  std::vector<float> bases(residuals.pixels(), 1);
  for (int b = 0; b < residuals.bands; ++b) {
    std::ranges::transform(residuals.band(b), bases, bases.begin(),
                           [](float r, float sum) { return sum + r * r / static_cast<float>(tuning::kTails); });
  }
  return bases;
}

Error lacks_clear_pixels(const PixelSource& image) {
  return bad_input("{}: has too few clear, varied pixels on the target's land to tell change by", image.name());
}

}  // namespace

ChangeDetector::Date::Date(const Communicator& comm, const Survey& survey, const PixelSource& source)
    : image(source) {
  const Matrix spectra =
      sample_columns(comm, survey, image.bands(), [&](const Window& w) { return image.read(w); });
  const Vector gaps = spectra.array().isNaN().cast<double>().rowwise().sum();
  for (int b = 0; b < image.bands(); ++b) {
    if (gaps[b] <= gaps.mean() + 0.01 * static_cast<double>(spectra.cols())) bands.push_back(b);
  }
  std::vector<int> whole;
  for (int i = 0; i < spectra.cols(); ++i) {
    if (!spectra(bands, i).hasNaN()) whole.push_back(i);
  }
  if (count(whole) < tuning::kLeastPixels) throw lacks_clear_pixels(image);
  const Moments moments = Moments::of(spectra(bands, whole));
  const int useful = count(bands) - count(redundant_bands(moments));
  if (useful == 0) throw lacks_clear_pixels(image);
  projection = principal_components(moments, std::min(useful, tuning::kKeyBands));
}

Patch ChangeDetector::Date::features(const Window& window) const {
  const Patch all = image.read(window);
  Patch used = Patch::like(all, count(bands));
  for (int i = 0; i < used.bands; ++i) {
    const std::span<const float> plane = all.band(bands[i]);
    std::ranges::copy(plane, used.band(i).begin());
    for (int p = 0; p < used.pixels(); ++p) used.valid[p] &= std::isnan(plane[p]) ? 0 : 1;
  }
  return to_features(used, projection);
}

Patch ChangeDetector::stacked(const Patch& own, const Patch& other) {
  Patch stack = own.cropped(own.window.grown(-1));
  const Window& w = stack.window;
  stack.values.reserve(stack.valid.size() * (own.bands + 5 * other.bands));
  for (const auto& [across, down] : {std::pair(0, 0), {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
    const Patch moved = other.cropped({w.x + across, w.y + down, w.width, w.height});
    for (int b = 0; b < moved.bands; ++b) stack.append(moved.band(b));
    std::ranges::transform(stack.valid, moved.valid, stack.valid.begin(), std::bit_and{});
  }
  return stack;
}

ChangeDetector::Predictor ChangeDetector::fit(const Matrix& stacks, int features, int inputs) {
  constexpr double kRidge = 1e-2;  // Pixels' worth; an image that is its own earlier one leaves no residual.
  const Matrix outputs = stacks.topRows(features);
  Matrix design(inputs + 1, stacks.cols());
  design << stacks.middleRows(features, inputs), Matrix::Ones(1, stacks.cols());
  Vector weights = Vector::Ones(stacks.cols());
  for (int iteration = 1;; ++iteration) {
    const Matrix weighted = design * weights.asDiagonal();
    const Matrix slopes =
        outputs * weighted.transpose() *
        Cholesky(weighted * design.transpose() + kRidge * Matrix::Identity(inputs + 1, inputs + 1)).inverse();
    const Matrix residuals = outputs - slopes * design;
    const Cholesky scale(
        (residuals * weights.asDiagonal() * residuals.transpose() + kRidge * Matrix::Identity(features, features)) /
        static_cast<double>(stacks.cols()));
    weights = (tuning::kTails + features) /
              (tuning::kTails + (scale.whitener * residuals).colwise().squaredNorm().array());
    if (iteration < tuning::kIterations) continue;

    Projection map{Vector::Zero(features + inputs), Matrix(features, features + inputs)};
    map.centre.head(features) = slopes.col(inputs);
    map.weights << scale.whitener, -scale.whitener * slopes.leftCols(inputs);
    return {map, scale.log_determinant};
  }
}

ChangeDetector::ChangeDetector(const Communicator& comm, const Survey& target, const Image& earlier)
    : dates_{Date(comm, target, target), Date(comm, target, earlier)} {
  for (int d = 0; d < 2; ++d) {
    const int features = dates_[d].projection.dimensions();
    const int inputs = 5 * dates_[1 - d].projection.dimensions();
    const Matrix stacks = sample_columns(comm, target, features + inputs, [&](const Window& w) {
      return stacked(dates_[d].features(w.grown(1)), dates_[1 - d].features(w.grown(1)));
    });
    if (stacks.cols() < 2 * (features + inputs)) throw lacks_clear_pixels(earlier);
    given_other_[d] = fit(stacks, features, inputs);
    alone_[d] = fit(stacks, features, 0);
  }

  std::atomic<std::int64_t> compared = 0;
  std::atomic<std::int64_t> valid = 0;
  for_each_sampled_block(comm, target, tuning::kSampledBlocks / 8, [&](const Window& block) {
    compared += scores(block).valid_pixels();
    valid += target.read(block).valid_pixels();
  });
  const std::int64_t in_all = comm.total(compared);
  compared_share_ = ratio(in_all, comm.total(valid));
}

Patch ChangeDetector::scores(const Window& window) const {
  const std::array features{dates_[0].features(window.grown(1)), dates_[1].features(window.grown(1))};
  const auto per_feature = 2.0F / static_cast<float>(features[0].bands + features[1].bands);
  Patch scores(window, 1);
  std::ranges::fill(scores.valid, 1);
  for (int d = 0; d < 2; ++d) {
    const Patch stack = stacked(features[d], features[1 - d]);
    const std::vector<float> given = student_bases(to_features(stack, given_other_[d].residuals));
    const std::vector<float> alone = student_bases(to_features(features[d].cropped(window), alone_[d].residuals));
    const auto power = static_cast<float>((tuning::kTails + features[d].bands) / 2);
    const auto constant = static_cast<float>((given_other_[d].log_determinant - alone_[d].log_determinant) / 2);
    for (int p = 0; p < scores.pixels(); ++p) {
      scores.valid[p] &= stack.valid[p];
      scores.values[p] += constant + power * std::log(given[p] / alone[p]);
    }
  }
  for (int p = 0; p < scores.pixels(); ++p)
    scores.values[p] = scores.valid[p] != 0 ? std::clamp(per_feature * scores.values[p], -1.0F, 1.0F) : 0;
  return scores;
}

}  // namespace potters
