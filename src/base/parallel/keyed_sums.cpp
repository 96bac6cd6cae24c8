#include "base/parallel/keyed_sums.hpp"

#include "base/core/bytes.hpp"

namespace potters {

void KeyedSums::add(int key, std::span<const double> terms) {
  const std::lock_guard lock(mutex_);
  sums_of(key).add(0, terms);
}

KeyedSums::Totals KeyedSums::collect(const Communicator& comm) && {
  const int ranks = comm.size();
  // Bruck's routing: a sum moves on by each power of two in its distance from its keeper.
  for (int hop = 1; hop < ranks; hop *= 2) {
    ByteWriter writer;
    for (auto entry = sums_.begin(); entry != sums_.end();) {
      const bool leaves = ((entry->first / group_ % ranks - comm.rank() + ranks) % ranks & hop) != 0;
      if (leaves) writer(entry->first, entry->second.words());
      entry = leaves ? sums_.erase(entry) : std::next(entry);
    }
    const int from = (comm.rank() - hop + ranks) % ranks;
    Communicator::Parcels parcels;
    parcels[(comm.rank() + hop) % ranks] = writer.take();
    parcels = comm.exchange(parcels, {from}, Communicator::Traffic::collective);
    for (ByteReader reader(parcels[from]); !reader.is_done();) {
      int key = 0;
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
