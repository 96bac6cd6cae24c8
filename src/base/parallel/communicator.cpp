#include "base/parallel/communicator.hpp"

#include <omp.h>

#include <array>
#include <cassert>
#include <limits>
#include <numeric>
#include <optional>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "base/parallel/stretches.hpp"

namespace potters {

Communicator Communicator::world() {
  if (mpi_handles().job == MPI_COMM_NULL) return {};
  int rank = 0;
  int size = 0;
  MPI_Comm_rank(mpi_handles().job, &rank);
  MPI_Comm_size(mpi_handles().job, &size);
  return {rank, size};
}

void Communicator::sum(std::span<std::int64_t> values) const {
  if (size_ == 1) return;
  const InsideMpi inside(std::ssize(std::as_bytes(values)));
  MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_INT64_T, MPI_SUM, mpi_handles().job);
}

void Communicator::overlay(std::span<std::byte> bytes) const {
  constexpr std::size_t kMessage = 1 << 22;  // MPI may take a buffer of that size.
  if (size_ == 1) return;
  const InsideMpi inside(std::ssize(bytes));
  for (std::size_t first = 0; first < bytes.size(); first += kMessage)
    MPI_Allreduce(MPI_IN_PLACE, &bytes[first], static_cast<int>(std::min(kMessage, bytes.size() - first)), MPI_BYTE,
                  MPI_BOR, mpi_handles().job);
}

std::int64_t Communicator::total(std::int64_t value) const {
  sum({&value, 1});
  return value;
}

std::uint64_t Communicator::parity(std::uint64_t value) const {
  if (size_ == 1) return value;
  const InsideMpi inside(sizeof value);
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_BXOR, mpi_handles().job);
  return value;
}

std::int64_t Communicator::total_on_node(std::int64_t value) const {
  const InsideMpi inside;
  if (size_ > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, mpi_handles().node);
  return value;
}

void Communicator::broadcast(std::string& text, int source) const {
  if (size_ == 1) return;
  int length = count(text);
  const InsideMpi inside(length);
  MPI_Bcast(&length, 1, MPI_INT, source, mpi_handles().job);
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, source, mpi_handles().job);
}

std::vector<std::byte> Communicator::gather_bytes(std::span<const std::byte> mine, int receiver) const {
  if (size_ == 1) return {mine.begin(), mine.end()};
  std::vector<std::int64_t> sizes(size_);
  const std::int64_t own_size = std::ssize(mine);
  {
    const InsideMpi inside(size_ * std::int64_t{sizeof own_size});
    MPI_Allgather(&own_size, 1, MPI_INT64_T, sizes.data(), 1, MPI_INT64_T, mpi_handles().job);
  }
  const std::int64_t whole = std::reduce(sizes.begin(), sizes.end());
  if (whole > std::numeric_limits<int>::max()) throw failure("{} bytes are too many to gather on one rank", whole);

  const std::vector<int> counts(sizes.begin(), sizes.end());
  std::vector<int> offsets(size_);
  std::exclusive_scan(counts.begin(), counts.end(), offsets.begin(), 0);
  std::vector<std::byte> all(receiver == kAll || receiver == rank_ ? whole : 0);
  MPI_Comm job = mpi_handles().job;
  const InsideMpi inside(receiver == kAll ? whole : own_size);
  if (receiver == kAll) {
    MPI_Allgatherv(mine.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE, job);
  } else {
    MPI_Gatherv(mine.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE, receiver,
                job);
  }
  return all;
}

Communicator::Parcels Communicator::exchange(const Parcels& outgoing, const std::vector<int>& senders,
                                             Traffic traffic) const {
  constexpr int kTag = 2;
  if (size_ == 1) return {};
  std::int64_t sent = 0;
  for (const auto& [rank, bytes] : outgoing) sent += std::ssize(bytes);
  const InsideMpi inside = traffic == Traffic::collective ? InsideMpi(sent) : InsideMpi();
  MPI_Comm job = mpi_handles().job;
  std::vector<MPI_Request> requests;
  for (const auto& [rank, bytes] : outgoing) {
    POTTERS_CHECK(rank != rank_ && std::ssize(bytes) <= std::numeric_limits<int>::max());
    MPI_Isend(bytes.data(), count(bytes), MPI_BYTE, rank, kTag, job, &requests.emplace_back());
  }
  Parcels incoming;
  for (const int rank : senders) {
    MPI_Status status{};
    int size = 0;
    MPI_Probe(rank, kTag, job, &status);
    MPI_Get_count(&status, MPI_BYTE, &size);
    incoming[rank].resize(size);
    MPI_Irecv(incoming[rank].data(), size, MPI_BYTE, rank, kTag, job, &requests.emplace_back());
  }
  MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

std::vector<int> Communicator::senders_to_me(const Parcels& outgoing) const {
  if (size_ == 1) return {};
  std::vector<std::uint8_t> to(size_);
  std::vector<std::uint8_t> from(size_);
  for (const auto& [rank, bytes] : outgoing) to[rank] = 1;
  const InsideMpi inside(size_);
  MPI_Alltoall(to.data(), 1, MPI_BYTE, from.data(), 1, MPI_BYTE, mpi_handles().job);
  std::vector<int> senders;
  for (int rank = 0; rank < size_; ++rank) {
    if (from[rank] != 0) senders.push_back(rank);
  }
  return senders;
}

std::vector<std::byte> Communicator::pass_down(std::span<const std::byte> mine, int distance) const {
  Parcels outgoing;
  if (rank_ % (2 * distance) == distance) outgoing[rank_ - distance].assign(mine.begin(), mine.end());
  const bool takes = rank_ % (2 * distance) == 0 && rank_ + distance < size_;
  Parcels incoming = exchange(outgoing, takes ? std::vector{rank_ + distance} : std::vector<int>());
  const Buffer<std::byte>& theirs = incoming[rank_ + distance];
  return {theirs.begin(), theirs.end()};
}

void Communicator::agree(const std::function<void()>& phase) const {
  assert(omp_in_parallel() == 0);
  std::optional<Error> error;
  // A group of one within a larger job has no way to tell the others.
  const bool might_throw = set_may_throw_alone(true);
  if (size_ == 1) set_may_throw_alone(might_throw);
  try {
    if (size_ > 1) check_interruption();
    phase();
  } catch (const std::exception& exception) {
    error = as_error(exception);
  }

  set_may_throw_alone(might_throw);

  // The rank that failed first, and its status.
  std::array<int, 2> verdict{error ? rank_ : size_, error ? static_cast<int>(error->status()) : 0};
  if (size_ > 1) {
    const InsideMpi inside(sizeof verdict);
    MPI_Allreduce(MPI_IN_PLACE, verdict.data(), 1, MPI_2INT, MPI_MINLOC, mpi_handles().job);
  }
  if (verdict[0] == size_) return;
  std::string message = error ? error->what() : "";
  broadcast(message, verdict[0]);
  throw Error(static_cast<Status>(verdict[1]), message);
}

void Communicator::on_root(const std::function<void()>& phase) const {
  agree([&] {
    if (is_root()) phase();
  });
}

}  // namespace potters
