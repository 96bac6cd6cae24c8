#pragma once

#include <cassert>
#include <vector>

#include "base/core/numbers.hpp"

namespace potters {

/// Numbers from 0 that are joined into sets, each known by one of its members.
class DisjointSets {
 public:
  /// A new number, in a set of its own.
  int add() { return parents_.emplace_back(count(parents_)); }

  int find(int member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  /// The joined set is known as `kept`.
  void join(int kept, int other) {
    assert(parents_[kept] == kept && parents_[other] == other);
    parents_[other] = kept;
  }

 private:
  std::vector<int> parents_;
};

}  // namespace potters
