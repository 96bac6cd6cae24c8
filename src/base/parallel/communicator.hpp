#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/core/exact_sums.hpp"

namespace potters {

/// A group of ranks: all of the job's, or this one alone. A group of one never calls MPI.
///
/// Every method but `rank`, `size` and `is_root` is collective, and is called from the main thread.
class Communicator {
 public:
  /// This rank alone.
  Communicator() = default;
  /// All the ranks, if MPI is running; otherwise this process alone.
  static Communicator world();

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }

  /// One allreduce each, in place.
  void sum(std::span<std::int64_t> values) const;
  void sum(ExactSums& sums) const { sum(sums.words()); }
  /// The bitwise or: for flags, or for bytes of which each is zero on all ranks but one at most.
  void overlay(std::span<std::byte> bytes) const;
  [[nodiscard]] std::int64_t total(std::int64_t value) const;
  /// The exclusive or, which joins checksums in any order.
  [[nodiscard]] std::uint64_t parity(std::uint64_t value) const;
  /// The sum over the ranks that share this rank's node.
  [[nodiscard]] std::int64_t total_on_node(std::int64_t value) const;

  /// Every rank's values, in the order of the ranks. Two collectives.
  template <typename Value>
  [[nodiscard]] std::vector<Value> gather_all(const std::vector<Value>& mine) const {
    return gather(mine, kAll);
  }
  /// Likewise, but empty except on one rank.
  template <typename Value>
  [[nodiscard]] std::vector<Value> gather_on(int receiver, const std::vector<Value>& mine) const {
    return gather(mine, receiver);
  }

  /// Every rank's table as one, on all of them. `compact` joins the rows that have one key. The tables meet in
  /// pairs, so no rank holds more than two, however many ranks there are.
  template <typename Row, typename Compact>
  [[nodiscard]] std::vector<Row> merge_all(std::vector<Row> rows, Compact&& compact) const {
    rows = compact(rows);
    for (int distance = 1; distance < size_; distance *= 2) {
      const auto more = from_bytes<Row>(pass_down(std::as_bytes(std::span(rows)), distance));
      rows.insert(rows.end(), more.begin(), more.end());
      if (!more.empty()) rows = compact(rows);
    }
    return gather_all(is_root() ? rows : std::vector<Row>());
  }

  /// Bytes by the rank that they go to, or come from.
  using Parcels = std::map<int, Buffer<std::byte>>;
  /// Whether an exchange is between neighbours, as a halo's is, or a step of a collective; see stretches.hpp.
  enum class Traffic { neighbours, collective };
  /// Sends `outgoing` to other ranks, and returns what the `senders` sent to this one.
  [[nodiscard]] Parcels exchange(const Parcels& outgoing, const std::vector<int>& senders,
                                 Traffic traffic = Traffic::neighbours) const;
  /// The ranks whose `outgoing` has a parcel for this one. One all-to-all of a byte.
  [[nodiscard]] std::vector<int> senders_to_me(const Parcels& outgoing) const;

  void broadcast(std::string& text, int source) const;

  /// Runs a phase that has no collective call in it. If it throws on any rank, every rank throws the Error of the
  /// lowest one. One allreduce.
  void agree(const std::function<void()>& phase) const;
  /// Likewise for a phase that only the root runs.
  void on_root(const std::function<void()>& phase) const;

 private:
  static constexpr int kAll = -1;
  Communicator(int rank, int size) : rank_(rank), size_(size) {}
  /// The bytes of the rank `distance` above, if this rank takes them in this round of a binomial tree.
  [[nodiscard]] std::vector<std::byte> pass_down(std::span<const std::byte> mine, int distance) const;
  template <typename Value>
  static std::vector<Value> from_bytes(const std::vector<std::byte>& bytes) {
    static_assert(std::is_trivially_copyable_v<Value>);
    std::vector<Value> values(bytes.size() / sizeof(Value));
    std::copy(bytes.begin(), bytes.end(), std::as_writable_bytes(std::span(values)).begin());
    return values;
  }
  [[nodiscard]] std::vector<std::byte> gather_bytes(std::span<const std::byte> mine, int receiver) const;
  template <typename Value>
  [[nodiscard]] std::vector<Value> gather(const std::vector<Value>& mine, int receiver) const {
    return from_bytes<Value>(gather_bytes(std::as_bytes(std::span(mine)), receiver));
  }

  int rank_ = 0;
  int size_ = 1;
};

}  // namespace potters
