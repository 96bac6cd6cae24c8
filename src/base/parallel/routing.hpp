#pragma once

#include <iterator>
#include <map>
#include <vector>

#include "base/core/bytes.hpp"
#include "base/parallel/communicator.hpp"

// Records for ranks that do not know who will write to them. All functions here are collective.
//
// A parcel moves on by each power of two in its distance from its goal, as in Bruck's all-to-all and Fox's crystal
// router. So a rank sends and receives ⌈log₂ P⌉ messages, even one that all others write to. Non-blocking consensus
// (Hoefler, Siebert and Lumsdaine, 2010) moves each parcel once, but would leave such a rank P messages.

namespace potters {

/// Returns the parcels for this rank, by their senders. A rank may write to itself.
Communicator::Parcels route(const Communicator& comm, Communicator::Parcels outgoing);

/// Records by the rank that they go to, or come from; see bytes.hpp.
template <typename Record>
using Post = std::map<int, std::vector<Record>>;

/// The records for this rank, in the order of their senders.
template <typename Record>
std::vector<Record> deliver(const Communicator& comm, Post<Record> outgoing) {
  if (comm.size() == 1) return std::move(outgoing[0]);
  Communicator::Parcels parcels;
  for (const auto& [rank, records] : std::exchange(outgoing, {})) parcels[rank] = packed_record(records);
  std::vector<Record> incoming;
  for (const auto& [rank, bytes] : route(comm, std::move(parcels)))
    std::ranges::move(unpacked_record<std::vector<Record>>(bytes), std::back_inserter(incoming));
  return incoming;
}

/// Gives each rank a run of all ranks' tasks, of about equal `cost`.
template <typename Task, typename Cost>
std::vector<Task> spread_evenly(const Communicator& comm, std::vector<Task> tasks, Cost&& cost) {
  std::int64_t before = 0;
  for (const Task& task : tasks) before += cost(task);
  const std::int64_t all = comm.total(before);
  if (all == 0 || comm.size() == 1) return tasks;
  comm.sum_before({&before, 1});
  Post<Task> post;
  for (Task& task : tasks) {
    const std::int64_t own = cost(task);
    post[static_cast<int>((before + own / 2) * comm.size() / all)].push_back(std::move(task));
    before += own;
  }
  return deliver(comm, std::move(post));
}

/// Every rank's records on the root, in the order of the ranks; none on the others.
template <typename Record>
std::vector<Record> gather_records_on_root(const Communicator& comm, std::vector<Record> mine) {
  if (comm.size() == 1) return mine;
  ByteWriter writer;
  for (const Record& record : std::exchange(mine, {})) writer(record);
  const Buffer<std::byte> bytes = comm.gather_bytes(writer.take(), 0);
  for (ByteReader reader(bytes); !reader.is_done();) reader(mine.emplace_back());
  return mine;
}

/// The root's record, on every rank.
template <typename Record>
Record broadcast_record(const Communicator& comm, Record record) {
  if (comm.size() == 1) return record;
  Buffer<std::byte> bytes = comm.is_root() ? packed_record(record) : Buffer<std::byte>();
  comm.broadcast(bytes, 0);
  return comm.is_root() ? record : unpacked_record<Record>(bytes);
}

/// Whether what is bound for the rank `goal` leaves this one in the step of `hop` ranks.
inline bool leaves_by(const Communicator& comm, int hop, int goal) {
  return ((goal - comm.rank() + comm.size()) % comm.size() & hop) != 0;
}

}  // namespace potters
