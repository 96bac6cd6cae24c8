#include "method/zones/zone_merging.hpp"

#include <algorithm>
#include <optional>

#include "base/core/numbers.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "method/records/zoning.hpp"

namespace potters {
namespace {

constexpr int kBatch = 64;

/// A zone's place in the order of size.
struct Precedence {
  double samples = 0;
  Key zone = 0;

  bool operator<(const Precedence& other) const {
    return samples != other.samples ? samples > other.samples : zone < other.zone;
  }
};

struct Contender {
  Precedence precedence;
  Alignment alignment;

  template <typename Visit>
  void members(Visit& visit) {
    visit(precedence, alignment);
  }
};

/// One of this rank's cases, and the best offer that it has had.
struct OpenCase {
  [[nodiscard]] Precedence precedence() const { return {facts->samples, facts->zone}; }
  void offer(const Alignment& alignment, Key zone, int number) {
    const std::pair own(facts->loss(alignment), zone);
    if (own < best) std::tie(best, heir) = std::pair(own, number);
  }

  const MergeCase* facts = nullptr;
  std::pair<double, Key> best;  ///< The loss and the zone.
  std::optional<int> heir;
};

/// The largest zones that stand and have no heir yet, in their order. Collective.
std::vector<Contender> next_batch(const Communicator& comm, const std::vector<OpenCase>& cases) {
  const auto contends = [](const OpenCase& own) { return own.facts->stands && !own.heir; };
  std::vector<Precedence> largest;
  for (const OpenCase& own : cases) {
    if (contends(own)) largest.push_back(own.precedence());
  }
  largest = comm.merge_all(std::move(largest), [](std::vector<Precedence> rows) {
    std::sort(rows.begin(), rows.end());
    rows.resize(std::min(count(rows), kBatch));
    return rows;
  });
  std::vector<Contender> batch;
  if (largest.empty()) return batch;
  for (const OpenCase& own : cases) {
    if (contends(own) && !(largest.back() < own.precedence()))
      batch.push_back({own.precedence(), own.facts->alignment});
  }
  batch = gather_all_records(comm, batch);
  std::ranges::sort(batch, std::less{}, &Contender::precedence);
  return batch;
}

/// For each of a batch, a bit for each one before it that serves it. Collective.
std::vector<std::uint64_t> find_rivals(const Communicator& comm, const std::vector<Contender>& batch,
                                       const std::vector<OpenCase>& cases, double margin) {
  std::vector<std::uint64_t> rivals(batch.size());
  for (const OpenCase& own : cases) {
    const auto place =
        std::ranges::find(batch, own.facts->zone, [](const Contender& c) { return c.precedence.zone; });
    for (auto other = batch.begin(); place != batch.end() && other != place; ++other) {
      if (own.facts->loss(other->alignment) < margin)
        rivals[place - batch.begin()] |= std::uint64_t{1} << (other - batch.begin());
    }
  }
  comm.overlay(std::as_writable_bytes(std::span(rivals)));
  return rivals;
}

}  // namespace

Merges settle_merges(const Communicator& comm, const std::vector<MergeCase>& mine, const Alignment& first,
                     double margin) {
  std::vector<OpenCase> cases;
  for (const MergeCase& own : mine) cases.emplace_back(OpenCase{&own, {margin, 0}}).offer(first, 0, 0);
  Merges merges;
  if (keeper_of(0, comm) == comm.rank()) merges.kept[0] = first;
  while (merges.zones < Zoning::kMostZones) {
    const std::vector<Contender> batch = next_batch(comm, cases);
    if (batch.empty()) break;
    const std::vector<std::uint64_t> rivals = find_rivals(comm, batch, cases, margin);
    std::uint64_t staying = 0;
    for (int i = 0; i < count(batch) && merges.zones < Zoning::kMostZones; ++i) {
      if ((rivals[i] & staying) != 0) continue;
      staying |= std::uint64_t{1} << i;
      const auto& [precedence, alignment] = batch[i];
      const int number = merges.zones++;
      if (keeper_of(number, comm) == comm.rank()) merges.kept[number] = alignment;
      for (OpenCase& own : cases) {
        if (own.facts->zone == precedence.zone) own.heir = number;
        if (precedence < own.precedence()) own.offer(alignment, precedence.zone, number);
      }
    }
  }
  for (const OpenCase& own : cases) {
    if (own.heir) merges.heirs[own.facts->zone] = *own.heir;
  }
  return merges;
}

}  // namespace potters
