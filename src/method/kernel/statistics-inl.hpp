// A batch's sufficient statistics. Compiled once for each instruction set.
//
// With u = x - mean, the kernel sums c u and c u xᵀ. Centring one factor is enough for single precision to serve
// however tight a Gaussian is, and the other can then come straight from memory. The lower triangle is cut into
// bands of rows, and these into blocks that fit the registers. The sums lie in the order in which they are visited.

#if defined(POTTERS_KERNEL_STATISTICS) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_STATISTICS
#undef POTTERS_KERNEL_STATISTICS
#else
#define POTTERS_KERNEL_STATISTICS
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "method/kernel/prefetcher.hpp"
#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

inline constexpr int kBlock = 3;
/// The rows of the first band, which is a triangle alone.
inline constexpr int kFirstRows = kUnroll > 2 ? 2 * kBlock : kBlock;

HWY_INLINE int rows_from(int first, int dimensions) {
  return std::min(first == 0 ? kFirstRows : kBlock, dimensions - first);
}

HWY_INLINE void add_to(float*& sums, Floats value) {
  store(load(sums) + value, sums);
  sums += kLanes;
}

/// One Gaussian's responsibilities in a batch.
struct Masses {
  const float* values;
  unsigned cells;  ///< A bit for each cell in which they are not all zero.

  /// Calls `visit(p)` for the first pixel of each vector of those cells.
  template <typename Visit>
  HWY_INLINE void for_each_vector(Visit&& visit) const {
    if (cells == (1U << kBatchCells) - 1) {
#pragma GCC unroll 2
      for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kLanes) visit(p);
      return;
    }
    for (unsigned rest = cells; rest != 0; rest &= rest - 1) {
      const std::ptrdiff_t first = std::ptrdiff_t{std::countr_zero(rest)} * kCellPixels;
#pragma GCC unroll 2
      for (std::ptrdiff_t lane = 0; lane < kCellPixels; lane += kLanes) visit(first + lane);
    }
  }
};

/// Adds the first moments of `Rows` dimensions and their triangle of second moments. `kKeeps` leaves c u in
/// `weighted`.
template <int Rows, bool kKeeps>
HWY_INLINE void add_triangle(const float* features, Masses masses, const float* mean, float* weighted,
                             float*& sums) {
  Floats partial[packed_size(Rows) - 1];
  POTTERS_UNROLL
  for (Floats& sum : partial) sum = zero();
  masses.for_each_vector([&](std::ptrdiff_t p) HWY_ATTR {
    const Floats weight = load(masses.values + p);
    Floats* sum = partial;
    POTTERS_UNROLL
    for (int i = 0; i < Rows; ++i) {
      const Floats product = weight * (load(features + i * kBatchPixels + p) - broadcast(mean[i]));
      if constexpr (kKeeps) store(product, weighted + i * kBatchPixels + p);
      *sum = *sum + product;
      ++sum;
      POTTERS_UNROLL
      for (int j = 0; j <= i; ++j, ++sum) *sum = hn::MulAdd(product, load(features + j * kBatchPixels + p), *sum);
    }
  });
  POTTERS_UNROLL
  for (const Floats& sum : partial) add_to(sums, sum);
}

/// Adds a band of `Rows` dimensions from `first` on: its triangle, then its blocks with the earlier dimensions.
template <int Rows>
HWY_INLINE void add_band(int first, Masses masses, const float* mean, const Workspace& work, float*& sums) {
  const float* features = work.features;
  float* weighted = work.weighted;
  add_triangle<Rows, true>(features + first * kBatchPixels, masses, mean + first, weighted, sums);
  for (int column = 0; column < first; column += kBlock, features += kBlock * kBatchPixels) {
    Floats partial[Rows * kBlock];
    POTTERS_UNROLL
    for (Floats& sum : partial) sum = zero();
    masses.for_each_vector([&](std::ptrdiff_t p) HWY_ATTR {
      POTTERS_UNROLL
      for (int n = 0; n < Rows * kBlock; ++n) {
        partial[n] = hn::MulAdd(load(weighted + n / kBlock * kBatchPixels + p),
                                load(features + n % kBlock * kBatchPixels + p), partial[n]);
      }
    });
    POTTERS_UNROLL
    for (const Floats& sum : partial) add_to(sums, sum);
  }
}

template <int Rows = kFirstRows>
HWY_INLINE void add_first_band(int rows, Masses masses, const float* mean, const Workspace& work, float*& sums) {
  if (rows == Rows) return add_triangle<Rows, false>(work.features, masses, mean, nullptr, sums);
  if constexpr (Rows > 1) add_first_band<Rows - 1>(rows, masses, mean, work, sums);
}

/// Turns the batch's exponentials into responsibilities and adds their moments to `work.statistics`.
inline HWY_NOINLINE void add_statistics(const ModelTables& tables, const Workspace& work, Prefetcher& prefetcher) {
  const int dimensions = tables.dimensions;
  const float* normaliser = work.normaliser;
  for (std::ptrdiff_t g = 0; g < tables.gaussians; ++g) {
    prefetcher.advance(Prefetcher::kStatisticsTime);
    float* responsibilities = work.logits + g * kBatchPixels;
    Floats mass = zero();
    Masses masses{responsibilities, 0};
    POTTERS_UNROLL
    for (std::ptrdiff_t c = 0; c < kBatchCells; ++c) {
      Floats in_cell = zero();
      POTTERS_UNROLL
      for (std::ptrdiff_t p = c * kCellPixels; p < (c + 1) * kCellPixels; p += kLanes) {
        const Floats weight = load(responsibilities + p) * load(normaliser + p);
        store(weight, responsibilities + p);
        in_cell = p % kCellPixels == 0 ? weight : in_cell + weight;
      }
      mass = mass + in_cell;
      masses.cells |= (hn::AllFalse(kFloat, in_cell > zero()) ? 0U : 1U) << c;
    }
    if (masses.cells == 0) continue;

    float* sums = work.statistics + g * packed_size(dimensions) * kLanes;
    const float* mean = &tables.means[g * dimensions];
    add_to(sums, mass);
    add_first_band(rows_from(0, dimensions), masses, mean, work, sums);
    int first = kFirstRows;
    for (; first + kBlock <= dimensions; first += kBlock) add_band<kBlock>(first, masses, mean, work, sums);
    if (dimensions - first == 2) add_band<2>(first, masses, mean, work, sums);
    if (dimensions - first == 1) add_band<1>(first, masses, mean, work, sums);
  }
}

/// Moves the partial sums in `work.statistics` into packed moments about the means, in double precision.
inline HWY_NOINLINE void collect_statistics(const ModelTables& tables, const Workspace& work,
                                            std::span<double> moments) {
  const int dimensions = tables.dimensions;
  float* sums = work.statistics;
  const auto take = [&]() HWY_ATTR {
    const double sum = total(load(sums));
    store(zero(), std::exchange(sums, sums + kLanes));
    return sum;
  };
  for (std::ptrdiff_t g = 0; g < tables.gaussians; ++g) {
    if (hn::AllFalse(kFloat, load(sums) > zero())) {
      sums += packed_size(dimensions) * kLanes;
      continue;
    }
    double* packed = &moments[g * packed_size(dimensions)];
    const float* mean = &tables.means[g * dimensions];
    packed[0] += take();
    for (int first = 0; first < dimensions; first += rows_from(first, dimensions)) {
      const int rows = rows_from(first, dimensions);
      std::array<double, kFirstRows> linear{};
      const auto take_second = [&](int i, int j) HWY_ATTR {
        packed[1 + dimensions + (first + i) * (first + i + 1) / 2 + j] += take() - linear[i] * mean[j];
      };
      for (int i = 0; i < rows; ++i) {
        packed[1 + first + i] += linear[i] = take();
        for (int j = 0; j <= i; ++j) take_second(i, first + j);
      }
      for (int column = 0; column < first; column += kBlock) {
        for (int n = 0; n < rows * kBlock; ++n) take_second(n / kBlock, column + n % kBlock);
      }
    }
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
