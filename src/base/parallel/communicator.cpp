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

std::vector<std::byte> Communicator::pass_down(std::span<const std::byte> mine, int distance) const {
  constexpr int kTag = 2;
  const InsideMpi inside;
  MPI_Comm job = mpi_handles().job;
  if (rank_ % (2 * distance) == distance) MPI_Send(mine.data(), count(mine), MPI_BYTE, rank_ - distance, kTag, job);
  if (rank_ % (2 * distance) != 0 || rank_ + distance >= size_) return {};
  MPI_Status status{};
  int size = 0;
  MPI_Probe(rank_ + distance, kTag, job, &status);
  MPI_Get_count(&status, MPI_BYTE, &size);
  std::vector<std::byte> theirs(size);
  MPI_Recv(theirs.data(), size, MPI_BYTE, rank_ + distance, kTag, job, MPI_STATUS_IGNORE);
  return theirs;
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
