// The two matrix products that give a batch's logits. Compiled once for each instruction set.

#if defined(POTTERS_KERNEL_LOGITS) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_LOGITS
#undef POTTERS_KERNEL_LOGITS
#else
#define POTTERS_KERNEL_LOGITS
#endif

#include <limits>
#include <numbers>
#include <span>

#include "method/kernel/prefetcher.hpp"
#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

/// field = Λ × neighbours, over the classes in `present`; the others' rows are zero.
inline HWY_NOINLINE void compute_field(const ModelTables& tables, std::span<const std::uint8_t> present,
                                       const Workspace& work) {
  constexpr int kRows = ModelTables::kClassGroup;
  for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kUnroll * kLanes) {
    for (int k = 0; k < tables.padded_classes; k += kRows) {
      Floats sums[kRows][kUnroll];
      POTTERS_UNROLL
      for (auto& row : sums) {
        POTTERS_UNROLL
        for (Floats& sum : row) sum = zero();
      }
      for (const std::ptrdiff_t h : present) {
        const float* lambda = &tables.interactions[h * tables.padded_classes + k];
        POTTERS_UNROLL
        for (int u = 0; u < kUnroll; ++u) {
          const Floats shares = load(work.neighbours + h * kBatchPixels + p + u * kLanes);
          POTTERS_UNROLL
          for (int r = 0; r < kRows; ++r) sums[r][u] = hn::MulAdd(broadcast(lambda[r]), shares, sums[r][u]);
        }
      }
      POTTERS_UNROLL
      for (int r = 0; r < kRows; ++r) {
        POTTERS_UNROLL
        for (int u = 0; u < kUnroll; ++u) {
          store(sums[r][u], work.field + (k + r) * kBatchPixels + p + u * kLanes);
        }
      }
    }
  }
}

/// Subtracts (A x + b)ᵢ² from the logits of two Gaussians, and moves `factors` on to the next row.
HWY_INLINE void subtract_square(int row, const float* features, const float*& factors,
                                Floats (&logits)[2][kUnroll]) {
  Floats residuals[2][kUnroll];
  POTTERS_UNROLL
  for (int g = 0; g < 2; ++g) {
    POTTERS_UNROLL
    for (Floats& residual : residuals[g]) residual = broadcast(factors[g]);
  }
  factors += 2;
#pragma GCC unroll 6
  for (int j = 0; j <= row; ++j, factors += 2) {
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) {
      const Floats x = load(features + j * kBatchPixels + u * kLanes);
      POTTERS_UNROLL
      for (int g = 0; g < 2; ++g) residuals[g][u] = hn::MulAdd(broadcast(factors[g]), x, residuals[g][u]);
    }
  }
  POTTERS_UNROLL
  for (int g = 0; g < 2; ++g) {
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) {
      logits[g][u] = hn::NegMulAdd(residuals[g][u], residuals[g][u], logits[g][u]);
    }
  }
}

/// The same for all rows.
HWY_INLINE void subtract_squares(int dimensions, const float* features, const float*& factors,
                                 Floats (&logits)[2][kUnroll]) {
  constexpr int kUnrolledRows = 6;  // Short rows would otherwise spend their time on loop overhead.
  POTTERS_UNROLL
  for (int row = 0; row < kUnrolledRows; ++row) {
    if (row < dimensions) subtract_square(row, features, factors, logits);
  }
  for (int row = kUnrolledRows; row < dimensions; ++row) subtract_square(row, features, factors, logits);
}

/// Every Gaussian's logit, from the features and the field, and each pixel's largest.
inline HWY_NOINLINE void compute_logits(const ModelTables& tables, const Workspace& work, Prefetcher& prefetcher) {
  const int dimensions = tables.dimensions;
  for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kUnroll * kLanes) {
    const float* features = work.features + p;
    const float* factors = tables.factors.data();
    Floats largest[kUnroll];
    POTTERS_UNROLL
    for (Floats& value : largest) value = broadcast(std::numeric_limits<float>::lowest());

    for (int first = 0; first < tables.gaussians; first += 2) {
      prefetcher.advance(2 * Prefetcher::kLogitTime * kUnroll * kLanes / kBatchPixels);
      Floats logits[2][kUnroll];
      POTTERS_UNROLL
      for (int g = 0; g < 2; ++g) {
        const float* field = work.field + tables.owners[first + g] * kBatchPixels + p;
        const Floats constant = broadcast(tables.constants[first + g]);
        POTTERS_UNROLL
        for (int u = 0; u < kUnroll; ++u) logits[g][u] = constant + load(field + u * kLanes);
      }
      subtract_squares(dimensions, features, factors, logits);

      float* out = work.logits + first * kBatchPixels + p;
      POTTERS_UNROLL
      for (int u = 0; u < kUnroll; ++u) {
        store(logits[0][u], out + u * kLanes);
        store(logits[1][u], out + kBatchPixels + u * kLanes);
        largest[u] = hn::Max(largest[u], hn::Max(logits[0][u], logits[1][u]));
      }
    }
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) store(largest[u], work.largest + p + u * kLanes);
  }
}

/// Turns logits into exponentials and sets the normalisers. Returns the batch's entropy, in nats.
inline HWY_NOINLINE double exponentiate(int gaussians, const Workspace& work, Prefetcher& prefetcher) {
  Floats entropy = zero();
  for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kUnroll * kLanes) {
    Floats sums[kUnroll];
    Floats weighted_sums[kUnroll];
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) sums[u] = weighted_sums[u] = zero();
    float* row = work.logits + p;
    const float* largest = work.largest + p;
    for (int g = 0; g < gaussians; ++g, row += kBatchPixels) {
      if (p % (kBatchPixels / 2) == 0) prefetcher.advance(Prefetcher::kExponentialTime / 2);
      POTTERS_UNROLL
      for (int u = 0; u < kUnroll; ++u) {
        const Floats logit = load(row + u * kLanes) - load(largest + u * kLanes);
        const Floats power = exp2(logit);
        store(power, row + u * kLanes);
        sums[u] = sums[u] + power;
        weighted_sums[u] = hn::MulAdd(power, logit, weighted_sums[u]);
      }
    }
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) {
      const Floats valid = load(work.valid + p + u * kLanes);
      const Floats normaliser = valid / sums[u];
      store(normaliser, work.normaliser + p + u * kLanes);
      entropy = hn::MulAdd(valid, hn::Log(kFloat, sums[u]), entropy);
      entropy = hn::NegMulAdd(normaliser * broadcast(std::numbers::ln2_v<float>), weighted_sums[u], entropy);
    }
  }
  return total(entropy);
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
