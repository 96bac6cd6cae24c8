#pragma once

#include <vector>

#include "base/core/numbers.hpp"
#include "base/parallel/routing.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

/// Every rank's records, in the order of the ranks; see bytes.hpp. Collective.
template <typename Record>
std::vector<Record> gather_all_records(const Communicator& comm, std::vector<Record> mine) {
  return broadcast_record(comm, gather_records_on_root(comm, std::move(mine)));
}

/// The results of `task(0)` to `task(size - 1)`, on every rank. Each is computed once, by one thread of one rank.
/// Collective, though a group of one may call it from any thread.
template <typename Task>
auto share_tasks(const Communicator& comm, int size, Task&& task) {
  const int first = size * comm.rank() / comm.size();
  std::vector<decltype(task(0))> mine(size * (comm.rank() + 1) / comm.size() - first);
  const auto compute = [&] { parallel_for(count(mine), [&](int i) { mine[i] = task(first + i); }); };
  comm.size() == 1 ? compute() : comm.agree(compute);
  return gather_all_records(comm, std::move(mine));
}

}  // namespace potters
