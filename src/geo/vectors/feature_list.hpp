#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "base/parallel/communicator.hpp"

namespace potters {

/// Some features, for a message: how many they are, and the least of their ids.
class FeatureList {
 public:
  /// One that has not been added before.
  void add(std::int64_t id);
  void add(const FeatureList& others);
  /// Those of all ranks. Collective.
  [[nodiscard]] FeatureList over_ranks(const Communicator& comm) const;

  [[nodiscard]] std::int64_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  /// "3 features (ids 4, 9, 17)", cut short if they are many.
  [[nodiscard]] std::string describe() const;

 private:
  static constexpr int kMostListed = 10;

  [[nodiscard]] int listed() const { return size_ < kMostListed ? static_cast<int>(size_) : kMostListed; }

  std::int64_t size_ = 0;
  std::array<std::int64_t, kMostListed + 1> ids_{};
};

}  // namespace potters
