#include "base/parallel/communicator.hpp"

#include <omp.h>

#include <array>
#include <cassert>
#include <optional>
#include <tuple>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "base/parallel/stretches.hpp"

namespace potters {
namespace {

/// MPI counts in ints, so more bytes than this go as several messages, of which the last is shorter.
constexpr std::size_t kLongestMessage = 1 << 30;
constexpr int kParcelTag = 2;
constexpr int kNobody = -1;

void start_sending(std::span<const std::byte> bytes, int rank, std::vector<MPI_Request>& requests) {
  for (std::size_t first = 0; first <= bytes.size(); first += kLongestMessage) {
    const auto message = bytes.subspan(first, std::min(kLongestMessage, bytes.size() - first));
    MPI_Isend(message.data(), count(message), MPI_BYTE, rank, kParcelTag, mpi_handles().job,
              &requests.emplace_back());
  }
}

Buffer<std::byte> receive(int rank) {
  Buffer<std::byte> bytes;
  for (int size = kLongestMessage; size == int{kLongestMessage};) {
    MPI_Status status{};
    MPI_Probe(rank, kParcelTag, mpi_handles().job, &status);
    MPI_Get_count(&status, MPI_BYTE, &size);
    bytes.resize(bytes.size() + size);
    std::vector<MPI_Request> request(1);
    MPI_Irecv(std::span(bytes).last(size).data(), size, MPI_BYTE, rank, kParcelTag, mpi_handles().job,
              request.data());
    MPI_Waitall(1, request.data(), MPI_STATUSES_IGNORE);
  }
  return bytes;
}

/// Either rank may be kNobody.
Buffer<std::byte> send_and_receive(std::span<const std::byte> bytes, int to, int from) {
  const InsideMpi inside = InsideMpi::collective(to == kNobody ? 0 : std::ssize(bytes));
  std::vector<MPI_Request> requests;
  if (to != kNobody) start_sending(bytes, to, requests);
  Buffer<std::byte> received = from == kNobody ? Buffer<std::byte>() : receive(from);
  MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE);
  return received;
}

template <typename Bytes>
void broadcast_bytes(Bytes& bytes, int source) {
  std::int64_t size = std::ssize(bytes);
  {
    const InsideMpi inside = InsideMpi::collective(sizeof size);
    MPI_Bcast(&size, 1, MPI_INT64_T, source, mpi_handles().job);
  }
  bytes.resize(size);
  for (std::size_t first = 0; first < bytes.size(); first += kLongestMessage) {
    const auto message = static_cast<int>(std::min(kLongestMessage, bytes.size() - first));
    const InsideMpi inside = InsideMpi::collective(message);
    MPI_Bcast(&bytes[first], message, MPI_BYTE, source, mpi_handles().job);
  }
}

}  // namespace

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
  const InsideMpi inside = InsideMpi::collective(std::ssize(std::as_bytes(values)));
  MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_INT64_T, MPI_SUM, mpi_handles().job);
}

void Communicator::overlay(std::span<std::byte> bytes) const {
  constexpr std::size_t kMessage = 1 << 22;  // MPI may take a buffer of that size.
  if (size_ == 1) return;
  const InsideMpi inside = InsideMpi::collective(std::ssize(bytes));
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
  const InsideMpi inside = InsideMpi::collective(sizeof value);
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_BXOR, mpi_handles().job);
  return value;
}

void Communicator::keep_largest(std::span<double> values) const {
  if (size_ == 1) return;
  const InsideMpi inside = InsideMpi::collective(std::ssize(std::as_bytes(values)));
  MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_DOUBLE, MPI_MAX, mpi_handles().job);
}

double Communicator::largest(double value) const {
  keep_largest({&value, 1});
  return value;
}

void Communicator::sum_before(std::span<std::int64_t> values) const {
  if (size_ > 1) {
    const std::vector<std::int64_t> own(values.begin(), values.end());
    const InsideMpi inside = InsideMpi::collective(std::ssize(std::as_bytes(values)));
    MPI_Exscan(own.data(), values.data(), count(values), MPI_INT64_T, MPI_SUM, mpi_handles().job);
  }
  if (is_root()) std::ranges::fill(values, 0);
}

std::int64_t Communicator::total_on_node(std::int64_t value) const {
  if (size_ == 1) return value;
  const InsideMpi inside = InsideMpi::collective(sizeof value);
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, mpi_handles().node);
  return value;
}

void Communicator::broadcast(std::string& text, int source) const {
  if (size_ > 1) broadcast_bytes(text, source);
}

void Communicator::broadcast(Buffer<std::byte>& bytes, int source) const {
  if (size_ > 1) broadcast_bytes(bytes, source);
}

Buffer<std::byte> Communicator::gather_bytes(std::span<const std::byte> mine, int receiver) const {
  Buffer<std::byte> all(mine.begin(), mine.end());
  for (int distance = 1; distance < size_; distance *= 2) {
    const Buffer<std::byte> more = pass_down(all, distance, receiver);
    all.resize(all.size() + more.size());
    std::ranges::copy(more, all.end() - std::ssize(more));
  }
  return rank_ == receiver ? std::move(all) : Buffer<std::byte>();
}

void Communicator::take_in_turn(std::span<const std::byte> mine,
                                const std::function<void(std::span<const std::byte>)>& take) const {
  std::exception_ptr error;
  Parcels outgoing;
  if (!is_root()) outgoing[0].assign(mine.begin(), mine.end());
  std::ignore = exchange(outgoing, {});
  for (int rank = 0; is_root() && rank < size_; ++rank) {
    // After an error the rest are still received, so that no rank waits for ever.
    const Buffer<std::byte> theirs = rank == 0 ? Buffer<std::byte>() : std::move(exchange({}, {rank})[rank]);
    try {
      if (!error) take(rank == 0 ? mine : theirs);
    } catch (const std::exception&) {
      error = std::current_exception();
    }
  }
  agree([&] {
    if (error) std::rethrow_exception(error);
  });
}

Communicator::Parcels Communicator::exchange(const Parcels& outgoing, const std::vector<int>& senders) const {
  if (size_ == 1) return {};
  std::int64_t sent = 0;
  for (const auto& [rank, bytes] : outgoing) sent += std::ssize(bytes);
  const InsideMpi inside = InsideMpi::between_neighbours(count(outgoing), sent);
  std::vector<MPI_Request> requests;
  for (const auto& [rank, bytes] : outgoing) {
    POTTERS_CHECK(rank != rank_);
    start_sending(bytes, rank, requests);
  }
  Parcels incoming;
  for (const int rank : senders) incoming[rank] = receive(rank);
  MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

Buffer<std::byte> Communicator::shift(std::span<const std::byte> bytes, int distance) const {
  assert(distance != 0 && std::abs(distance) < size_);
  return send_and_receive(bytes, (rank_ + distance + size_) % size_, (rank_ - distance + size_) % size_);
}

Buffer<std::byte> Communicator::pass_down(std::span<const std::byte> mine, int distance, int top) const {
  const int place = (rank_ - top + size_) % size_;
  const bool gives = place % (2 * distance) == distance;
  const bool takes = place % (2 * distance) == 0 && place + distance < size_;
  return send_and_receive(mine, gives ? (rank_ - distance + size_) % size_ : kNobody,
                          takes ? (rank_ + distance) % size_ : kNobody);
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
    const InsideMpi inside = InsideMpi::collective(sizeof verdict);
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
