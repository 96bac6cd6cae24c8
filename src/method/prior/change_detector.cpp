#include "method/prior/change_detector.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "base/parallel/reservoir.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/projector.hpp"
#include "method/kernel/blending.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A sample of the valid pixels, in the target's blocks, of the planes that `add_steps` makes of an image; one a
/// column. Collective.
Matrix sample_columns(const Communicator& comm, const ChangeDetector::Target& target, const PixelSource& image,
                      int rows, const std::function<ImagePlanes(Pipeline&, const ImagePlanes&)>& add_steps) {
  Reservoir sample(tuning::kImageSamples, rows);
  const auto offer = [&](const Patch& patch) {
    const Window& block = patch.window;
    const float threshold = sample.threshold();
    std::vector<Reservoir::Entry> offers;
    for_each_pixel(block, [&](int x, int y) {
      const float priority = Reservoir::priority(0, x, y);
      if (patch.valid[block.index(x, y)] == 0 || priority > threshold) return;
      offers.push_back({priority, x, y, std::vector<float>(rows)});
      patch.get(block.index(x, y), offers.back().values);
    });
    sample.offer(std::move(offers));
  };
  run_pipelines(comm, image, own_sampled_blocks(target.blocks, target.tiles, tuning::kSampledBlocks / 2),
                [&](Pipeline& pipeline, const ImagePlanes& planes) {
                  add_patch_sink(pipeline, add_steps(pipeline, planes), offer);
                });
  const std::vector<Reservoir::Entry> entries = sample.gather(comm);
  Matrix columns(rows, entries.size());
  for (int i = 0; i < count(entries); ++i) std::ranges::copy(entries[i].values, columns.col(i).begin());
  return columns;
}

/// Each pixel's 1 + r² / ν, from its residuals.
POTTERS_WIDE_LOOPS void student_bases(ConstFloatRun residuals, float* __restrict bases) {
  std::fill_n(bases, residuals.pixels, 1);
  for (int b = 0; b < residuals.bands; ++b) {
    const float* r = residuals.band(b);
    for (int p = 0; p < residuals.pixels; ++p) bases[p] += r[p] * r[p] * static_cast<float>(1 / tuning::kTails);
  }
}

POTTERS_WIDE_LOOPS void require_bands(ConstFloatRun image, const std::vector<int>& bands,
                                      std::uint8_t* __restrict valid) {
  for (const int b : bands) {
    const float* values = image.band(b);
    for (int p = 0; p < image.pixels; ++p) valid[p] &= int{!std::isnan(values[p])};
  }
}

/// One date's features, followed by the other's at the pixel and its four neighbours, or at five far ones.
ImagePlanes add_stack(Pipeline& pipeline, const ImagePlanes& own_date, const ImagePlanes& other_date, bool afar) {
  const int reach = afar ? tuning::kAfar : 1;
  const int first_step = afar ? reach : 0;
  const std::array neighbours{std::pair(first_step, first_step), std::pair(-reach, 0), std::pair(reach, 0),
                              std::pair(0, -reach), std::pair(0, reach)};
  Step& step = pipeline.add("both dates");
  const auto own = step.reads(own_date.bands);
  const auto own_valid = step.reads(own_date.valid);
  const auto other = step.reads(other_date.bands, reach);
  const auto other_valid = step.reads(other_date.valid, reach);
  const auto stack = step.makes(own.bands() + count(neighbours) * other.bands());
  const auto valid = step.makes<std::uint8_t>();
  step.on_strip = [=](const Window& strip) {
    for (int y = strip.y; y < strip.bottom(); ++y) {
      const FloatRun row = stack.row(strip, y);
      std::uint8_t* flags = valid.row(strip, y).values;
      copy_run(own.row(strip, y), row);
      std::copy_n(own_valid.row(strip, y).values, strip.width, flags);
      for (int first = own.bands(); const auto& [across, down] : neighbours) {
        copy_run(other.row(strip, y + down).part(reach + across, strip.width),
                 row.some_bands(first, other.bands()));
        std::transform(flags, flags + strip.width, other_valid.row(strip, y + down).values + reach + across, flags,
                       std::bit_and{});
        first += other.bands();
      }
    }
  };
  return {stack, valid};
}

ChangeDetector::TooFewPixels lacks_clear_pixels(const PixelSource& image) {
  return ChangeDetector::TooFewPixels(
      bad_input("{}: has too few clear, varied pixels on the target's land to tell change by", image.name()));
}

}  // namespace

ChangeDetector::Date::Date(const Communicator& comm, const Target& target, const PixelSource& image) {
  const Matrix spectra = sample_columns(comm, target, image, image.bands(),
                                        [](Pipeline&, const ImagePlanes& planes) { return planes; });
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

ImagePlanes ChangeDetector::Date::add_features(Pipeline& pipeline, const ImagePlanes& image) const {
  Step& step = pipeline.add("clear pixels");
  const auto all = step.reads(image.bands);
  const auto has_any = step.reads(image.valid);
  const auto valid = step.makes<std::uint8_t>();
  step.on_strip = [=, this](const Window& strip) {
    copy_run(has_any(strip), valid(strip));
    require_bands(all(strip), bands, valid(strip).values);
  };
  return {add_plain_features(pipeline, image.bands, projection, bands), valid};
}

std::array<ImagePlanes, 2> ChangeDetector::add_stacks(Pipeline& pipeline, const ImagePlanes& target,
                                                      bool afar) const {
  const ImagePlanes now = dates_[0].add_features(pipeline, target);
  const ImagePlanes before = dates_[1].add_features(pipeline, earlier_.add_source(pipeline));
  return {add_stack(pipeline, now, before, afar), add_stack(pipeline, before, now, afar)};
}

Matrix ChangeDetector::sample_stacks(const Communicator& comm, const Target& target, int date, bool afar) const {
  const int rows = dates_[date].projection.dimensions() + 5 * dates_[1 - date].projection.dimensions();
  return sample_columns(comm, target, target.image, rows, [&](Pipeline& pipeline, const ImagePlanes& planes) {
    return add_stacks(pipeline, planes, afar)[date];
  });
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

    Matrix map(features, features + inputs);
    map << scale.whitener, -scale.whitener * slopes.leftCols(inputs);
    return {AffineMap(map, -scale.whitener * slopes.col(inputs), -kFeatureLimit, kFeatureLimit),
            scale.log_determinant};
  }
}

ChangeDetector::ChangeDetector(const Communicator& comm, const Target& target, const PixelSource& earlier)
    : earlier_(earlier), dates_{Date(comm, target, target.image), Date(comm, target, earlier)} {
  for (int d = 0; d < 2; ++d) {
    const int features = dates_[d].projection.dimensions();
    const int inputs = 5 * dates_[1 - d].projection.dimensions();
    const Matrix stacks = sample_stacks(comm, target, d, false);
    if (stacks.cols() < 2 * (features + inputs)) throw lacks_clear_pixels(earlier);
    given_other_[d] = fit(stacks, features, inputs);
    alone_[d] = fit(stacks, features, 0);
  }

  const int features = dates_[0].projection.dimensions();
  const auto gain = [=](const Predictor& alone, const Predictor& given) {
    return (alone.log_determinant - given.log_determinant) / (2 * features);
  };
  if (const double near = gain(alone_[0], given_other_[0]); near < tuning::kSameScene) {
    const Matrix stacks = sample_stacks(comm, target, 0, true);
    shows_the_place_ =
        stacks.cols() < 2 * stacks.rows() ||
        tuning::kClearShare * near >
            gain(fit(stacks, features, 0), fit(stacks, features, given_other_[0].residuals.inputs - features));
  }

  std::atomic<std::int64_t> compared = 0;
  std::atomic<std::int64_t> valid = 0;
  const auto count_pixels = [&](const Patch& scores) {
    compared += std::ranges::count(scores.band(1), 1);
    valid += scores.valid_pixels();
  };
  run_pipelines(comm, target.image, own_sampled_blocks(target.blocks, target.tiles, tuning::kSampledBlocks / 8),
                [&](Pipeline& pipeline, const ImagePlanes& planes) {
                  add_patch_sink(pipeline, {add_scores(pipeline, planes), planes.valid}, count_pixels);
                });
  const std::int64_t in_all = comm.total(compared);
  compared_share_ = ratio(in_all, comm.total(valid));
}

Plane<float> ChangeDetector::add_scores(Pipeline& pipeline, const ImagePlanes& target) const {
  const std::array<ImagePlanes, 2> of_dates = add_stacks(pipeline, target);
  Step& step = pipeline.add("change");
  const std::array stacks{step.reads(of_dates[0].bands), step.reads(of_dates[1].bands)};
  const std::array valid{step.reads(of_dates[0].valid), step.reads(of_dates[1].valid)};
  const auto scores = step.makes(2);
  const auto per_feature = 2.0F / static_cast<float>(alone_[0].residuals.outputs + alone_[1].residuals.outputs);
  step.on_strip = [=, this, &scratch = step.keeps<RunBuffer<float>>()](const Window& strip) {
    const FloatRun out = scores(strip);
    float* const nats = out.band(0);
    std::fill_n(nats, out.pixels, 0);
    for (int d = 0; d < 2; ++d) {
      const int features = alone_[d].residuals.outputs;
      const FloatRun room = scratch.reshape(2 + features, out.pixels);
      const FloatRun bases = room.some_bands(0, 2);
      const FloatRun residuals = room.some_bands(2, features);
      for (int i = 0; const Predictor* predictor : {&given_other_[d], &alone_[d]}) {
        apply_affine(predictor->residuals, stacks[d](strip).some_bands(0, predictor->residuals.inputs), residuals);
        student_bases(residuals, bases.band(i++));
      }
      take_logarithms(bases, bases);
      const auto power = static_cast<float>((tuning::kTails + features) / 2);
      const auto constant = static_cast<float>((given_other_[d].log_determinant - alone_[d].log_determinant) / 2);
      for (int p = 0; p < out.pixels; ++p) nats[p] += constant + power * (bases.band(0)[p] - bases.band(1)[p]);
    }
    float* const compared = out.band(1);
    const std::uint8_t* now = valid[0](strip).values;
    std::transform(now, now + out.pixels, valid[1](strip).values, compared, std::bit_and{});
    for (int p = 0; p < out.pixels; ++p)
      nats[p] = compared[p] * std::min(std::max(per_feature * nats[p], -1.0F), 1.0F);
  };
  return scores;
}

}  // namespace potters
