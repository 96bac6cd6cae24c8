#include "method/kernel/densities.hpp"

#include <bit>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/densities.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/logits-inl.hpp"
#include "method/kernel/statistics-inl.hpp"
#include "method/kernel/wide-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// Up to kBatchPixels, from one or several spans, which the workspace holds side by side.
class PixelBatch {
 public:
  explicit PixelBatch(std::span<const PixelSpan> spans) : rest_(spans) {}

  /// Moves on to the next pixels. False if there are none.
  bool advance() {
    for (pieces_ = size_ = 0; size_ < kBatchPixels && !rest_.empty();) {
      const int size = std::min<int>(rest_.front().size - taken_, kBatchPixels - size_);
      spans_[pieces_++] = {rest_.front().first + taken_, size};
      size_ += size;
      taken_ = (taken_ + size) % rest_.front().size;
      if (taken_ == 0) rest_ = rest_.subspan(1);
    }
    return size_ > 0;
  }
  [[nodiscard]] int size() const { return size_; }

  /// Into rows of kBatchPixels, one a band.
  HWY_INLINE void gather(ConstFloatRun run, float* rows) const {
    for (int i = 0; i < pieces_; rows += spans_[i++].size)
      copy(run.values + spans_[i].first, run.stride, rows, kBatchPixels, run.bands, spans_[i].size);
  }
  HWY_INLINE void scatter(const float* rows, FloatRun run) const {
    for (int i = 0; i < pieces_; rows += spans_[i++].size)
      copy(rows, kBatchPixels, run.values + spans_[i].first, run.stride, run.bands, spans_[i].size);
  }

 private:
  static HWY_INLINE void copy(const float* from, std::ptrdiff_t from_stride, float* to, std::ptrdiff_t to_stride,
                              int bands, int size) {
    for (int p = 0; p < size && size < kLanes; ++p) {
      for (int b = 0; b < bands; ++b) to[b * to_stride + p] = from[b * from_stride + p];
    }
    for (int p = 0; p < size && size >= kLanes; p += kLanes) {
      const std::ptrdiff_t first = std::min<std::ptrdiff_t>(p, size - kLanes);
      for (int b = 0; b < bands; ++b) write(read(from + b * from_stride + first), to + b * to_stride + first);
    }
  }

  std::span<const PixelSpan> rest_;
  int taken_ = 0;  ///< Of the first of those.
  std::array<PixelSpan, kBatchPixels> spans_;
  int pieces_ = 0;
  int size_ = 0;
};

/// The ratios of components' densities to the largest of them.
class DensityRatios {
 public:
  explicit DensityRatios(const StudentTables& students)
      : is_gaussian_(students.tails.degrees == 0),
        power_(static_cast<float>(students.tails.power())),
        halves_(2 * power_ == std::floor(2 * power_) && power_ >= 1 ? static_cast<unsigned>(2 * power_) : 0),
        least_(is_gaussian_ ? std::log2(kLeastDensity) : std::pow(kLeastDensity, 1 / power_)),
        log_unit_(static_cast<float>(students.log_unit)) {}

  /// Of the components from `first` up to `last`.
  static HWY_INLINE Wide largest_of(const float* logits, int first, int last) {
    Wide largest = -1e37F;
    for (std::ptrdiff_t g = first; g < last; ++g) largest = max(largest, Wide::read(logits + g * kBatchPixels));
    return largest;
  }

  [[nodiscard]] HWY_INLINE Wide log_density(const Wide& logit) const {
    return is_gaussian_ ? logit * kNatsInBit : mul_sub_from(power_ * kNatsInBit, log2(0 - logit), log_unit_);
  }

  [[nodiscard]] HWY_INLINE Wide of(const Wide& logit, const Wide& largest) const {
    if (is_gaussian_) return exp2(max(logit - largest, least_));
    // Exact division and root, since the approximate ones differ between makers.
    const Wide base = max(largest / logit, least_);
    if (halves_ == 0) return exp2(log2(base) * power_);
    Wide ratio = base;
    for (unsigned bit = std::bit_floor(halves_) / 2; bit > 1; bit /= 2) {
      ratio = ratio * ratio;
      if ((halves_ & bit) != 0) ratio = ratio * base;
    }
    return halves_ % 2 == 1 ? ratio * sqrt(base) : ratio;
  }

 private:
  bool is_gaussian_;
  float power_;
  unsigned halves_;  ///< Twice the power, if that is a whole number above 1.
  float least_;
  float log_unit_;
};

/// Every component's logit for a Wide of the workspace, from `start` on.
HWY_NOINLINE void evaluate_components(const ModelTables& tables, const Workspace& work, std::ptrdiff_t start) {
  const int dimensions = tables.dimensions;
  const std::ptrdiff_t gaussians = tables.gaussians;
  const float* const constants = tables.constants.data();
  for (std::ptrdiff_t p = start; p < start + kWidePixels; p += kUnrolledPixels) {
    const float* factors = tables.factors.data();
    const float* const features = work.features + p;
    float* const rows = work.logits + p;
    for (std::ptrdiff_t first = 0; first < gaussians; first += 2) {
      Floats logits[2][kUnroll];
      POTTERS_UNROLL
      for (int n = 0; n < 2 * kUnroll; ++n)
        logits[n / kUnroll][n % kUnroll] = broadcast(constants[first + n / kUnroll]);
      subtract_squares(dimensions, features, factors, logits);
      POTTERS_UNROLL
      for (int n = 0; n < 2 * kUnroll; ++n)
        store(logits[n / kUnroll][n % kUnroll], rows + (first + n / kUnroll) * kBatchPixels + n % kUnroll * kLanes);
    }
  }
}

/// For one group's classes: leaves their shares in `work.field`, and the log density in `work.normaliser`.
HWY_INLINE void weigh_group(const ModelTables& tables, const DensityRatios& ratios, int first, int last,
                            float allowance, const Workspace& work, std::ptrdiff_t p) {
  const float* logits = work.logits + p;
  float* const shares = work.field + p;
  const Wide largest = DensityRatios::largest_of(logits, tables.first_of[first], tables.first_of[last]);
  Wide all = kLeastDensity;
  for (std::ptrdiff_t k = first; k < last; ++k) {
    Wide sum = 0;
    for (std::ptrdiff_t g = tables.first_of[k]; g < tables.first_of[k + 1]; ++g)
      sum = sum + ratios.of(Wide::read(logits + g * kBatchPixels), largest);
    sum.write(shares + k * kBatchPixels);
    all = all + sum;
  }
  (mul_add(log2(all), kNatsInBit, ratios.log_density(largest)) + allowance).write(work.normaliser + p);
  const Wide scale = 1 / all;
  for (std::ptrdiff_t k = first; k < last; ++k)
    (Wide::read(shares + k * kBatchPixels) * scale).write(shares + k * kBatchPixels);
}

/// Replaces the logits of one class by its components' responsibilities times their expected scales, and adds the
/// responsibilities to `masses`. The class's own are in `work.field`.
HWY_INLINE void divide_class(const StudentTables& students, const DensityRatios& ratios, std::ptrdiff_t k,
                             const Workspace& work, std::ptrdiff_t p, float* scratch, float* masses) {
  const ModelTables& tables = students.tables;
  const Tails& tails = students.tails;
  const std::ptrdiff_t first = tables.first_of[k];
  const std::ptrdiff_t last = tables.first_of[k + 1];
  float* const logits = work.logits + p;
  const Wide largest = DensityRatios::largest_of(logits, first, last);
  Wide all = 0;
  for (std::ptrdiff_t g = first; g < last; ++g) {
    const Wide ratio = last - first > 1 ? ratios.of(Wide::read(logits + g * kBatchPixels), largest) : Wide(1);
    ratio.write(scratch + g * kWidePixels);
    all = all + ratio;
  }
  const Wide scale = Wide::read(work.field + k * kBatchPixels + p) * Wide::read(work.valid + p) / max(all, 1);
  const auto central_scale = static_cast<float>(tails.degrees > 0 ? 1 + tails.dimensions / tails.degrees : 1);
  for (std::ptrdiff_t g = first; g < last; ++g) {
    float* const row = logits + g * kBatchPixels;
    Wide weight = Wide::read(scratch + g * kWidePixels) * scale;
    weight = if_greater(weight, kLeastResponsibility, weight, 0);
    (Wide::read(masses + g * kWidePixels) + weight).write(masses + g * kWidePixels);
    (tails.degrees > 0 ? weight * (central_scale * tables.constants[g]) / Wide::read(row) : weight).write(row);
  }
}

}  // namespace

void class_densities(const StudentTables& students, ConstFloatRun features, std::span<const PixelSpan> pixels,
                     std::span<const int> group_ends, float allowance, Workspace& work, FloatRun log_densities,
                     FloatRun shares) {
  assert(features.bands == students.tables.dimensions && group_ends.back() == students.tables.classes);
  const DensityRatios ratios(students);
  for (PixelBatch batch(pixels); batch.advance();) {
    batch.gather(features, work.features);
    for (std::ptrdiff_t p = 0; p < batch.size(); p += kWidePixels) evaluate_components(students.tables, work, p);
    for (int group = 0; group < log_densities.bands; ++group) {
      for (std::ptrdiff_t p = 0; p < batch.size(); p += kWidePixels)
        weigh_group(students.tables, ratios, group == 0 ? 0 : group_ends[group - 1], group_ends[group], allowance,
                    work, p);
      batch.scatter(work.normaliser, log_densities.some_bands(group, 1));
    }
    batch.scatter(work.field, shares);
  }
}

MixtureSums mixture_sums(const StudentTables& students, ConstFloatRun features, std::span<const PixelSpan> pixels,
                         ConstFloatRun shares, Workspace& work) {
  constexpr int kBatchesInSinglePrecision = 256;
  const ModelTables& tables = students.tables;
  const DensityRatios ratios(students);
  MixtureSums sums{std::vector<double>(std::ptrdiff_t{tables.gaussians} * packed_size(tables.dimensions)),
                   std::vector<double>(tables.gaussians)};
  RunBuffer<float> scratch(1, static_cast<int>(2 * tables.gaussians * kWidePixels));
  float* const masses = scratch.run().values;
  const auto collect = [&]() HWY_ATTR {
    collect_statistics(tables, work, sums.moments);
    for (std::ptrdiff_t g = 0; g < tables.gaussians; ++g)
      sums.masses[g] += total(Wide::read(masses + g * kWidePixels));
    std::fill_n(masses, tables.gaussians * kWidePixels, 0);
  };
  std::fill_n(work.normaliser, kBatchPixels, 1);
  std::fill_n(work.field, tables.classes * kBatchPixels, 1);
  int batches = 0;
  for (PixelBatch batch(pixels); batch.advance();) {
    std::fill(std::fill_n(work.valid, batch.size(), 1), work.valid + kBatchPixels, 0);
    batch.gather(features, work.features);
    batch.gather(shares, work.field);
    for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kWidePixels) {
      evaluate_components(tables, work, p);
      for (int k = 0; k < tables.classes; ++k)
        divide_class(students, ratios, k, work, p, masses + tables.gaussians * kWidePixels, masses);
    }
    Prefetcher idle;
    add_statistics(tables, work, idle);
    if (++batches % kBatchesInSinglePrecision == 0) collect();
  }
  collect();
  return sums;
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {
namespace {

/// Components whose logits, as ModelTables has them, are minus their stretches.
std::vector<WeightedGaussian> as_stretches(std::vector<WeightedGaussian> components, const Tails& tails,
                                           double log_unit) {
  constexpr double kMostLogBase = 40;  // Such a component is beneath notice, and its stretch must stay finite.
  for (auto& [owner, density] : components) {
    if (tails.degrees == 0) break;
    const double base = std::exp(std::min((log_unit - density.constant) / tails.power(), kMostLogBase));
    density.constant = -base * std::numbers::ln2;
    density.whitener *= std::sqrt(2 * base * std::numbers::ln2 / tails.degrees);
  }
  return components;
}

}  // namespace

StudentTables::StudentTables(const std::vector<WeightedGaussian>& components, int classes, const Tails& own_tails)
    : tails(own_tails),
      log_unit(std::ranges::max_element(components, {}, [](const auto& one) { return one.density.constant; })
                   ->density.constant),
      tables(as_stretches(components, tails, log_unit), Matrix::Zero(classes, classes)) {}

POTTERS_DISPATCH(void, class_densities,
                 (const StudentTables& students, ConstFloatRun features, std::span<const PixelSpan> pixels,
                  std::span<const int> group_ends, float allowance, Workspace& workspace, FloatRun log_densities,
                  FloatRun shares),
                 (students, features, pixels, group_ends, allowance, workspace, log_densities, shares))
POTTERS_DISPATCH(MixtureSums, mixture_sums,
                 (const StudentTables& students, ConstFloatRun features, std::span<const PixelSpan> pixels,
                  ConstFloatRun shares, Workspace& workspace),
                 (students, features, pixels, shares, workspace))

}  // namespace potters
#endif
