#include "base/parallel/keyed_sums.hpp"

#include "base/core/bytes.hpp"

namespace potters {

void KeyedSums::add(Key key, std::span<const double> terms) {
  const std::lock_guard lock(mutex_);
  sums_of(key).add(0, terms);
}

KeyedSums::Totals KeyedSums::collect(const Communicator& comm) && {
  for (int hop = 1; hop < comm.size(); hop *= 2) {
    ByteWriter writer;
    for (auto entry = sums_.begin(); entry != sums_.end();) {
      const bool leaves = leaves_by(comm, hop, keeper_of(entry->first / group_, comm));
      if (leaves) writer(entry->first, entry->second.words());
      entry = leaves ? sums_.erase(entry) : std::next(entry);
    }
    const Buffer<std::byte> arrived = comm.shift(writer.take(), hop);
    for (ByteReader reader(arrived); !reader.is_done();) {
      Key key = 0;
      std::vector<std::int64_t> words;
      reader(key, words);
      const std::span<std::int64_t> own = sums_of(key).words();
      std::ranges::transform(own, words, own.begin(), std::plus{});
    }
  }
  Totals totals;
  for (const auto& [key, sums] : sums_) totals[key] = sums.values();
  return totals;
}

}  // namespace potters
