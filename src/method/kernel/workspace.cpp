#include "method/kernel/workspace.hpp"

#include <cstring>
#include <utility>

namespace potters {
namespace {

std::size_t statistics_bytes(int dimensions, int gaussians) {
  return sizeof(float) * gaussians * packed_size(dimensions) * kCellPixels;
}

}  // namespace

std::size_t Workspace::bytes(int dimensions, int classes, int gaussians) {
  const int rows = 3 + 2 * dimensions + classes + ModelTables::kClassGroup + std::max(classes, gaussians + 1);
  return sizeof(float) * rows * kBatchPixels + statistics_bytes(dimensions, gaussians);
}

Workspace::Workspace(const ModelTables& tables, bool gathers_statistics) {
  const std::size_t size = bytes(tables.dimensions, tables.classes, tables.gaussians) -
                           (gathers_statistics ? 0 : statistics_bytes(tables.dimensions, tables.gaussians));
  memory_.reset(static_cast<float*>(::operator new(size, kAlignment)));
  std::memset(memory_.get(), 0, size);

  float* next = memory_.get();
  const auto take = [&](int rows) { return std::exchange(next, next + rows * kBatchPixels); };
  valid = take(1);
  largest = take(1);
  normaliser = take(1);
  features = take(tables.dimensions);
  weighted = take(tables.dimensions);
  field = take(tables.padded_classes);
  neighbours = logits = take(std::max(tables.classes, tables.gaussians + 1));
  statistics = next;
}

}  // namespace potters
