#include "base/parallel/routing.hpp"

#include <cassert>

namespace potters {

Communicator::Parcels route(const Communicator& comm, Communicator::Parcels outgoing) {
  struct Address {
    int sender = 0;
    int goal = 0;
  };
  std::vector<std::pair<Address, Buffer<std::byte>>> held;
  while (!outgoing.empty()) {
    const auto parcel = outgoing.extract(outgoing.begin());
    assert(parcel.key() >= 0 && parcel.key() < comm.size());
    held.emplace_back(Address{comm.rank(), parcel.key()}, std::move(parcel.mapped()));
  }
  for (int hop = 1; hop < comm.size(); hop *= 2) {
    const auto leaves = [&](const auto& parcel) { return leaves_by(comm, hop, parcel.first.goal); };
    ByteWriter writer;
    for (const auto& parcel : held) {
      if (leaves(parcel)) writer(parcel.first, parcel.second);
    }
    std::erase_if(held, leaves);
    const Buffer<std::byte> arrived = comm.shift(writer.take(), hop);
    for (ByteReader reader(arrived); !reader.is_done();) {
      auto& [address, bytes] = held.emplace_back();
      reader(address, bytes);
    }
  }
  Communicator::Parcels incoming;
  for (auto& [address, bytes] : held) incoming[address.sender] = std::move(bytes);
  return incoming;
}

}  // namespace potters
