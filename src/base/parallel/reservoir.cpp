#include "base/parallel/reservoir.hpp"

#include <algorithm>
#include <tuple>

#include "base/core/numbers.hpp"
#include "base/core/random.hpp"
#include "base/parallel/quantile.hpp"

namespace potters {

float Reservoir::priority(std::uint64_t seed, int x, int y) {
  return static_cast<float>(Random(seed, Purpose::sample, x, y).uniform());
}

float Reservoir::threshold() const {
  const std::lock_guard lock(mutex_);
  return threshold_;
}

void Reservoir::trim(std::vector<Entry>& entries) const {
  const auto key = [](const Entry& entry) { return std::tuple(entry.priority, entry.y, entry.x); };
  std::ranges::sort(entries, {}, key);
  entries.erase(
      std::unique(entries.begin(), entries.end(), [&](const Entry& a, const Entry& b) { return key(a) == key(b); }),
      entries.end());
  if (count(entries) > capacity_) entries.resize(capacity_);
}

void Reservoir::offer(std::vector<Entry> entries) {
  const std::lock_guard lock(mutex_);
  std::ranges::move(entries, std::back_inserter(entries_));
  if (count(entries_) < 2 * capacity_) return;
  trim(entries_);
  if (count(entries_) == capacity_) threshold_ = entries_.back().priority;
}

std::vector<Reservoir::Entry> Reservoir::merge_positions(const Communicator& comm,
                                                         const std::vector<Entry>& mine) const {
  struct Position {
    float priority;
    int y;
    int x;

    auto operator<=>(const Position&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.
  };
  std::vector<Position> positions;
  for (const Entry& entry : mine) positions.push_back({entry.priority, entry.y, entry.x});
  const auto least = [&](std::vector<Position> rows) {
    std::ranges::sort(rows);
    rows.resize(std::min<std::size_t>(std::unique(rows.begin(), rows.end()) - rows.begin(), capacity_));
    return rows;
  };
  std::vector<Entry> all;
  for (const auto& [priority, y, x] : comm.merge_all(positions, least)) all.push_back({priority, x, y, {}});
  return all;
}

std::vector<Reservoir::Entry> Reservoir::gather(const Communicator& comm) const {
  std::vector<Entry> mine = entries_;
  trim(mine);
  if (comm.size() == 1) return mine;

  if (width_ == 0) return merge_positions(comm, mine);

  // Only what can be in the sample travels.
  const std::int64_t offered = comm.total(count(mine));
  float limit = 1;
  if (const std::int64_t enough = std::int64_t{capacity_} + 1; offered > enough) {
    std::vector<float> priorities;
    for (const Entry& entry : mine) priorities.push_back(entry.priority);
    limit = distributed_quantile(comm, ratio(enough, offered), [&](const auto& take) { take(priorities); });
  }
  std::vector<float> numbers;
  std::vector<int> positions;
  for (const Entry& entry : mine) {
    if (entry.priority > limit) break;
    numbers.push_back(entry.priority);
    numbers.insert(numbers.end(), entry.values.begin(), entry.values.end());
    positions.insert(positions.end(), {entry.x, entry.y});
  }
  numbers = comm.gather_all(numbers);
  positions = comm.gather_all(positions);

  std::vector<Entry> all;
  const float* next = numbers.data();
  for (std::size_t i = 0; i < positions.size(); i += 2, next += 1 + width_) {
    all.push_back({*next, positions[i], positions[i + 1], {next + 1, next + 1 + width_}});
  }
  trim(all);
  return all;
}

}  // namespace potters
