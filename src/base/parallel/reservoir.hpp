#pragma once

#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "base/parallel/communicator.hpp"

namespace potters {

/// A uniform sample of bounded size from positions spread over ranks and threads. Each position has a random
/// priority and the least ones are kept, so the sample does not depend on who offered what, or when.
class Reservoir {
 public:
  struct Entry {
    float priority = 0;
    int x = 0;
    int y = 0;
    std::vector<float> values;
  };

  /// `width` is the number of values that each entry carries.
  Reservoir(int capacity, int width) : capacity_(capacity), width_(width) {}

  static float priority(std::uint64_t seed, int x, int y);
  /// An entry whose priority is greater need not be offered.
  [[nodiscard]] float threshold() const;
  /// From any thread. A position may be offered more than once.
  void offer(std::vector<Entry> entries);

  /// The sample, in order of priority, on every rank. Collective.
  [[nodiscard]] std::vector<Entry> gather(const Communicator& comm) const;

 private:
  void trim(std::vector<Entry>& entries) const;
  /// `gather` for entries without values, of which several ranks may have offered the same.
  [[nodiscard]] std::vector<Entry> merge_positions(const Communicator& comm, const std::vector<Entry>& mine) const;

  int capacity_;
  int width_;
  mutable std::mutex mutex_;
  std::vector<Entry> entries_;
  float threshold_ = 1;
};

}  // namespace potters
