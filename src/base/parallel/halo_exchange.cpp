#include "base/parallel/halo_exchange.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "base/parallel/stretches.hpp"

namespace potters {

struct HaloExchange::Requests {
  std::vector<MPI_Request> pending;
};

HaloExchange::HaloExchange(const Communicator& comm, const HaloPlan& plan,
                           const std::function<std::size_t(const HaloLink&)>& bytes_of)
    : offsets_{0}, requests_(std::make_unique<Requests>()) {
  for (const HaloLink& link : plan.links) {
    const std::size_t first = offsets_.back();
    offsets_.push_back(first + bytes_of(link));
    if (link.peer == comm.rank() || offsets_.back() == first) continue;
    if (messages_.empty() || messages_.back().peer != link.peer || messages_.back().sends != link.sends) {
      messages_.push_back({link.peer, link.sends, first, first});
    }
    messages_.back().last = offsets_.back();
  }
  boxes_.resize(offsets_.back());
}

HaloExchange::HaloExchange(HaloExchange&&) noexcept = default;
HaloExchange& HaloExchange::operator=(HaloExchange&&) noexcept = default;
HaloExchange::~HaloExchange() = default;

void HaloExchange::begin() {
  // Messages between two ranks arrive in order, so one tag serves every exchange.
  constexpr int kTag = 1;
  for (const Message& message : messages_) {
    std::byte* data = &boxes_[message.first];
    const auto size = static_cast<int>(message.last - message.first);
    MPI_Request* request = &requests_->pending.emplace_back();
    if (message.sends) {
      MPI_Isend(data, size, MPI_BYTE, message.peer, kTag, mpi_handles().job, request);
    } else {
      MPI_Irecv(data, size, MPI_BYTE, message.peer, kTag, mpi_handles().job, request);
    }
  }
}

void HaloExchange::end() {
  std::vector<MPI_Request>& pending = requests_->pending;
  if (pending.empty()) return;
  int sent = 0;
  std::int64_t bytes = 0;
  for (const Message& message : messages_) {
    sent += message.sends ? 1 : 0;
    bytes += message.sends ? static_cast<std::int64_t>(message.last - message.first) : 0;
  }
  const InsideMpi waiting = InsideMpi::between_neighbours(sent, bytes);
  MPI_Waitall(count(pending), pending.data(), MPI_STATUSES_IGNORE);
  pending.clear();
}

}  // namespace potters
