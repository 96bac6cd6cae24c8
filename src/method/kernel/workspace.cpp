#include "method/kernel/workspace.hpp"

#include <cstring>
#include <utility>

namespace potters {

std::size_t Workspace::bytes(int dimensions, int classes, int gaussians) {
  const int rows = 3 + 2 * dimensions + classes + Terms::kClassGroup + std::max(classes, gaussians + 1);
  return sizeof(float) * (rows * kBatchPixels + std::ptrdiff_t{gaussians} * packed_size(dimensions) * kCellPixels);
}

Workspace::Workspace(const Terms& terms) {
  const std::size_t size = bytes(terms.dimensions, terms.classes, terms.gaussians);
  memory_.reset(static_cast<float*>(::operator new(size, kAlignment)));
  std::memset(memory_.get(), 0, size);

  float* next = memory_.get();
  const auto take = [&](int rows) { return std::exchange(next, next + rows * kBatchPixels); };
  valid = take(1);
  largest = take(1);
  normaliser = take(1);
  features = take(terms.dimensions);
  weighted = take(terms.dimensions);
  field = take(terms.padded_classes);
  neighbours = logits = take(std::max(terms.classes, terms.gaussians + 1));
  statistics = next;
}

}  // namespace potters
