#pragma once

#include <cstddef>
#include <memory>
#include <new>

#include "method/kernel/model_tables.hpp"
#include "method/kernel/tile.hpp"

namespace potters {

/// The kernel works on this many cells at a time, so that its intermediate rows stay in the first-level cache.
inline constexpr int kBatchCells = 8;
inline constexpr std::ptrdiff_t kBatchPixels = std::ptrdiff_t{kBatchCells} * kCellPixels;

/// One thread's scratch memory. Each member but the last holds rows of kBatchPixels values.
class Workspace {
 public:
  /// The statistics take most of it, so they have room only if they are to be gathered.
  explicit Workspace(const ModelTables& tables, bool gathers_statistics = true);

  static std::size_t bytes(int dimensions, int classes, int gaussians);

 private:
  static constexpr std::align_val_t kAlignment{64};
  struct Release {
    void operator()(float* memory) const { ::operator delete(memory, kAlignment); }
  };
  std::unique_ptr<float, Release> memory_;

 public:
  float* valid;       ///< 1 or 0.
  float* largest;     ///< Each pixel's largest logit.
  float* normaliser;  ///< What turns a pixel's exponentials into responsibilities.
  float* features;    ///< A row a dimension, like the next.
  float* weighted;
  float* neighbours;  ///< A row a class, like the next. Shares its memory with `logits`, to spare the cache.
  float* field;
  float* logits;      ///< A row a Gaussian: logits, then exponentials, then responsibilities.
  float* statistics;  ///< One vector of partial sums for each packed moment of each Gaussian; zero between calls.
};

}  // namespace potters
