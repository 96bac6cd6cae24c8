#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/core/exact_sums.hpp"

namespace potters {

/// A group of ranks: all of the job's, or this one alone. A group of one never calls MPI.
///
/// Every method but `rank`, `size` and `is_root` is collective, and is called from the main thread. None costs a
/// rank anything in proportion to the number of ranks P, unless it says so.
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
  /// What the root alone finds, as of files that other nodes may not see yet. It must not throw.
  [[nodiscard]] bool ask_root(const std::function<bool()>& question) const {
    return total(is_root() && question() ? 1 : 0) > 0;
  }
  void wait_for_all() const { std::ignore = total(0); }
  void keep_largest(std::span<double> values) const;
  [[nodiscard]] double largest(double value) const;
  /// The exclusive or, which joins checksums in any order.
  [[nodiscard]] std::uint64_t parity(std::uint64_t value) const;
  /// Replaces each value by its sum over the ranks before this one. One scan.
  void sum_before(std::span<std::int64_t> values) const;
  /// The sum over the ranks that share this rank's node.
  [[nodiscard]] std::int64_t total_on_node(std::int64_t value) const;

  /// Every rank's values, in the order of the ranks. They pass up a binomial tree, and are broadcast. It is for
  /// samples, whose size in all is bounded.
  template <typename Value>
  [[nodiscard]] std::vector<Value> gather_all(const std::vector<Value>& mine) const {
    Buffer<std::byte> all = gather_bytes(std::as_bytes(std::span(mine)), 0);
    broadcast(all, 0);
    return from_bytes<Value>(all);
  }
  /// Likewise, but empty except on one rank, whose own values come first.
  template <typename Value>
  [[nodiscard]] std::vector<Value> gather_on(int receiver, const std::vector<Value>& mine) const {
    return from_bytes<Value>(gather_bytes(std::as_bytes(std::span(mine)), receiver));
  }
  [[nodiscard]] Buffer<std::byte> gather_bytes(std::span<const std::byte> mine, int receiver) const;
  /// Hands the root each rank's bytes in turn, so that it holds only one's at a time. It receives P messages. What
  /// `take` throws is thrown on all ranks.
  void take_in_turn(std::span<const std::byte> mine,
                    const std::function<void(std::span<const std::byte>)>& take) const;

  /// Every rank's table as one, on all of them. `compact` joins the rows that have one key. The tables meet in
  /// pairs, so no rank holds more than two, however many ranks there are.
  template <typename Row, typename Compact>
  [[nodiscard]] std::vector<Row> merge_all(std::vector<Row> rows, Compact&& compact) const {
    rows = compact(rows);
    if (size_ == 1) return rows;
    for (int distance = 1; distance < size_; distance *= 2) {
      const auto more = from_bytes<Row>(pass_down(std::as_bytes(std::span(rows)), distance, 0));
      rows.insert(rows.end(), more.begin(), more.end());
      if (!more.empty()) rows = compact(rows);
    }
    const auto bytes = std::as_bytes(std::span(rows));
    Buffer<std::byte> merged(bytes.begin(), is_root() ? bytes.end() : bytes.begin());
    broadcast(merged, 0);
    return from_bytes<Row>(merged);
  }
  /// The values that any rank has, in ascending order.
  template <typename Value>
  [[nodiscard]] std::vector<Value> distinct(std::vector<Value> mine) const {
    return merge_all(std::move(mine), [](std::vector<Value> values) {
      std::sort(values.begin(), values.end());
      values.erase(std::unique(values.begin(), values.end()), values.end());
      return values;
    });
  }

  /// Bytes by the rank that they go to, or come from.
  using Parcels = std::map<int, Buffer<std::byte>>;
  /// Sends `outgoing` straight to other ranks, and returns what the `senders` sent to this one. Only those call it.
  [[nodiscard]] Parcels exchange(const Parcels& outgoing, const std::vector<int>& senders) const;
  /// Sends bytes to the rank `distance` further round the ring, and returns those of the rank as far behind. It is
  /// one step of a collective; see routing.hpp.
  [[nodiscard]] Buffer<std::byte> shift(std::span<const std::byte> bytes, int distance) const;

  void broadcast(std::string& text, int source) const;
  void broadcast(Buffer<std::byte>& bytes, int source) const;

  /// Runs a phase that has no collective call in it. If it throws on any rank, every rank throws the Error of the
  /// lowest one. One allreduce.
  void agree(const std::function<void()>& phase) const;
  /// Likewise for a phase that only the root runs.
  void on_root(const std::function<void()>& phase) const;

 private:
  Communicator(int rank, int size) : rank_(rank), size_(size) {}
  /// The bytes of the rank `distance` above, if this rank takes them in this round of a binomial tree to `top`.
  [[nodiscard]] Buffer<std::byte> pass_down(std::span<const std::byte> mine, int distance, int top) const;
  template <typename Value>
  static std::vector<Value> from_bytes(std::span<const std::byte> bytes) {
    static_assert(std::is_trivially_copyable_v<Value>);
    std::vector<Value> values(bytes.size() / sizeof(Value));
    std::copy(bytes.begin(), bytes.end(), std::as_writable_bytes(std::span(values)).begin());
    return values;
  }

  int rank_ = 0;
  int size_ = 1;
};

}  // namespace potters
