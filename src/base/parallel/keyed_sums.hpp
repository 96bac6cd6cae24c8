#pragma once

#include <map>
#include <mutex>
#include <span>
#include <vector>

#include "base/parallel/directory.hpp"

namespace potters {

/// Exact sums under many keys, of which each rank has terms for only a few. Where an allreduce would give every
/// rank all of them, here each total goes to one rank: its key's keeper.
class KeyedSums {
 public:
  using Totals = std::map<Key, std::vector<double>>;

  /// Each key has `width` sums. The ranks keep the keys in turn, `group` at a time.
  explicit KeyedSums(std::size_t width, int group = 1) : width_(width), group_(group) {}

  /// From any thread.
  void add(Key key, std::span<const double> terms);

  /// The totals that this rank keeps, of the keys that had any term. They take log₂(ranks) hops, and terms of one
  /// key are added where they meet, so even a key that all ranks have floods none. Collective.
  [[nodiscard]] Totals collect(const Communicator& comm) &&;

 private:
  /// An exact sum takes the room of eight terms, so fewer than that travel as they are.
  struct Entry {
    std::vector<double> terms;
    ExactSums sums;
  };

  void fold(Entry& entry, std::size_t least_terms) const;

  std::size_t width_;
  int group_;
  std::mutex mutex_;
  std::map<Key, Entry> entries_;
};

}  // namespace potters
