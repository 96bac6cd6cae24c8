#include "base/parallel/directory.hpp"

#include "base/core/numbers.hpp"

namespace potters {

Subscription::Subscription(const Communicator& comm, std::set<Key> wanted, Keepers keepers)
    : comm_(comm), wanted_(std::move(wanted)), asked_(wanted_) {
  for (int hop = 1; hop < comm.size(); hop *= 2) {
    const auto leaves = [&](Key key) {
      return leaves_by(comm, hop, keepers == Keepers::root ? 0 : keeper_of(key, comm));
    };
    std::vector<Key> leaving;
    std::ranges::copy_if(asked_, std::back_inserter(leaving), leaves);
    std::erase_if(asked_, leaves);
    arrivals_.push_back(unpacked_record<std::vector<Key>>(comm.shift(packed_record(leaving), hop)));
    asked_.insert(arrivals_.back().begin(), arrivals_.back().end());
  }
}

std::map<Key, Buffer<std::byte>> Subscription::carry_back(std::map<Key, Buffer<std::byte>> held) const {
  for (int step = count(arrivals_) - 1; step >= 0; --step) {
    ByteWriter writer;
    for (const Key key : arrivals_[step]) {
      if (const auto found = held.find(key); found != held.end()) writer(key, found->second);
    }
    const Buffer<std::byte> arrived = comm_.shift(writer.take(), -(1 << step));
    for (ByteReader reader(arrived); !reader.is_done();) {
      Key key = 0;
      reader(key);
      reader(held[key]);
    }
  }
  std::erase_if(held, [&](const auto& entry) { return !wanted_.contains(entry.first); });
  return held;
}

}  // namespace potters
