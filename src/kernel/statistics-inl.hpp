// A batch's sufficient statistics. Compiled once for each instruction set.
//
// Each Gaussian's moments are taken about its own mean, so single precision serves however tight it is. The outer
// product is cut into blocks of 3 × 3, which fill the pipelines of a processor with 16 vector registers.

#if defined(POTTERS_KERNEL_STATISTICS) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_STATISTICS
#undef POTTERS_KERNEL_STATISTICS
#else
#define POTTERS_KERNEL_STATISTICS
#endif

#include "kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

inline constexpr int kBlock = 3;

HWY_INLINE void add_to(float* sums, std::ptrdiff_t index, Floats value) {
  store(load(sums + index * kLanes) + value, sums + index * kLanes);
}

/// Adds the moments that involve dimensions `first` to `first + Rows - 1` and no later one.
template <int Rows>
HWY_INLINE void add_moment_rows(int first, int dimensions, const float* responsibilities, const float* mean,
                                const Workspace& work, float* sums) {
  const auto second_moment = [&](int i, int j) { return 1 + dimensions + (first + i) * (first + i + 1) / 2 + j; };
  const float* features = work.features + first * kBatchPixels;
  float* centred = work.centred;
  float* weighted = work.weighted;
  const bool more_rows = first + Rows < dimensions;

  Floats linear[Rows];
  Floats block[Rows][kBlock];
  const auto clear_block = [&]() HWY_ATTR {
    POTTERS_UNROLL
    for (auto& row : block) {
      POTTERS_UNROLL
      for (Floats& sum : row) sum = zero();
    }
  };

  // The block on the diagonal, which also leaves u = x - mean and c u for the others.
  clear_block();
  POTTERS_UNROLL
  for (Floats& sum : linear) sum = zero();
  for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kLanes) {
    const Floats weight = load(responsibilities + p);
    Floats u[Rows];
    POTTERS_UNROLL
    for (int i = 0; i < Rows; ++i) {
      u[i] = load(features + i * kBatchPixels + p) - broadcast(mean[first + i]);
      const Floats product = weight * u[i];
      if (more_rows) store(u[i], centred + (first + i) * kBatchPixels + p);
      if (first > 0) store(product, weighted + i * kBatchPixels + p);
      linear[i] = linear[i] + product;
      POTTERS_UNROLL
      for (int j = 0; j <= i; ++j) block[i][j] = hn::MulAdd(product, u[j], block[i][j]);
    }
  }
  POTTERS_UNROLL
  for (int i = 0; i < Rows; ++i) {
    add_to(sums, 1 + first + i, linear[i]);
    POTTERS_UNROLL
    for (int j = 0; j <= i; ++j) add_to(sums, second_moment(i, first + j), block[i][j]);
  }

  for (int column = 0; column < first; column += kBlock) {
    clear_block();
    for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kLanes) {
      POTTERS_UNROLL
      for (int j = 0; j < kBlock; ++j) {
        const Floats u = load(centred + (column + j) * kBatchPixels + p);
        POTTERS_UNROLL
        for (int i = 0; i < Rows; ++i) {
          block[i][j] = hn::MulAdd(load(weighted + i * kBatchPixels + p), u, block[i][j]);
        }
      }
    }
    POTTERS_UNROLL
    for (int i = 0; i < Rows; ++i) {
      POTTERS_UNROLL
      for (int j = 0; j < kBlock; ++j) add_to(sums, second_moment(i, column + j), block[i][j]);
    }
  }
}

/// Turns the batch's exponentials into responsibilities and adds their moments to `work.statistics`.
inline HWY_NOINLINE void add_statistics(const Terms& terms, const Workspace& work) {
  const int dimensions = terms.dimensions;
  for (std::ptrdiff_t g = 0; g < terms.gaussians; ++g) {
    float* responsibilities = work.logits + g * kBatchPixels;
    const float* normaliser = work.normaliser;
    Floats mass = zero();
    POTTERS_UNROLL
    for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kLanes) {
      const Floats weight = load(responsibilities + p) * load(normaliser + p);
      store(weight, responsibilities + p);
      mass = mass + weight;
    }
    if (hn::AllTrue(kFloat, mass == zero())) continue;

    float* sums = work.statistics + g * packed_size(dimensions) * kLanes;
    const float* mean = &terms.means[g * dimensions];
    add_to(sums, 0, mass);
    int first = 0;
    for (; first + kBlock <= dimensions; first += kBlock) {
      add_moment_rows<kBlock>(first, dimensions, responsibilities, mean, work, sums);
    }
    if (dimensions - first == 2) add_moment_rows<2>(first, dimensions, responsibilities, mean, work, sums);
    if (dimensions - first == 1) add_moment_rows<1>(first, dimensions, responsibilities, mean, work, sums);
  }
}

/// Moves the partial sums in `work.statistics` into double precision.
inline HWY_NOINLINE void collect_statistics(const Workspace& work, std::span<double> moments) {
  float* sums = work.statistics;
  for (double& moment : moments) {
    moment += total(load(sums));
    store(zero(), sums);
    sums += kLanes;
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
