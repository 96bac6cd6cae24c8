#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <vector>

#include "base/parallel/routing.hpp"

// A table that no rank holds whole. Each key's value lies on one rank, its keeper, and the others ask for the few
// that they need. All functions here are collective, and cost a rank ⌈log₂ P⌉ messages.

namespace potters {

using Key = std::int64_t;

/// The ranks keep the keys in turn.
inline int keeper_of(Key key, const Communicator& comm) { return static_cast<int>(key % comm.size()); }

/// Takes each rank's values to the keepers of their keys. Returns those that this rank keeps.
template <typename Value>
std::map<Key, std::vector<Value>> send_to_keepers(const Communicator& comm,
                                                  std::map<Key, std::vector<Value>> mine) {
  if (comm.size() == 1) return mine;
  std::map<int, ByteWriter> writers;
  for (const auto& [key, values] : std::exchange(mine, {})) writers[keeper_of(key, comm)](key, values);
  Communicator::Parcels parcels;
  for (auto& [rank, writer] : writers) parcels[rank] = writer.take();
  for (const auto& [rank, bytes] : route(comm, std::move(parcels))) {
    for (ByteReader reader(bytes); !reader.is_done();) {
      Key key = 0;
      std::vector<Value> values;
      reader(key, values);
      std::ranges::move(values, std::back_inserter(mine[key]));
    }
  }
  return mine;
}

/// The keys that one rank wants, with the ways on which their values come.
///
/// Requests for one key are joined where they meet, and its value is copied there on its way back. So a keeper
/// sends a value ⌈log₂ P⌉ times at most, however many ranks want it.
class Subscription {
 public:
  enum class Keepers { in_turn, root };

  Subscription(const Communicator& comm, std::set<Key> wanted, Keepers keepers = Keepers::in_turn);

  /// The wanted values. `find(key)` points to one that this rank keeps, and is null if there is none.
  template <typename Value, typename Find>
  [[nodiscard]] std::map<Key, Value> fetch_from(Find&& find) const {
    std::map<Key, Buffer<std::byte>> packed;
    for (const Key key : asked_) {
      if (const auto value = find(key)) packed[key] = packed_record<Value>(*value);
    }
    std::map<Key, Value> values;
    for (const auto& [key, bytes] : carry_back(std::move(packed))) values[key] = unpacked_record<Value>(bytes);
    return values;
  }
  template <typename Value>
  [[nodiscard]] std::map<Key, Value> fetch(const std::map<Key, Value>& kept) const {
    return fetch_from<Value>([&](Key key) { return kept.contains(key) ? &kept.at(key) : nullptr; });
  }

 private:
  [[nodiscard]] std::map<Key, Buffer<std::byte>> carry_back(std::map<Key, Buffer<std::byte>> held) const;

  Communicator comm_;
  std::set<Key> wanted_;
  std::vector<std::vector<Key>> arrivals_;  ///< The requests that came in each step,
  std::set<Key> asked_;                     ///< and those that ended here.
};

}  // namespace potters
