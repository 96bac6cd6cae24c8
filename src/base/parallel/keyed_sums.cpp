#include "base/parallel/keyed_sums.hpp"

#include <cassert>

#include "base/core/bytes.hpp"

namespace potters {
namespace {

constexpr std::size_t kTermsLikeASum = 8;

}  // namespace

void KeyedSums::fold(Entry& entry, std::size_t least_terms) const {
  if (entry.sums.size() == 0 && entry.terms.size() < least_terms * width_) return;
  if (entry.sums.size() == 0) entry.sums = ExactSums(width_);
  for (std::size_t first = 0; first < entry.terms.size(); first += width_)
    entry.sums.add(0, std::span(entry.terms).subspan(first, width_));
  entry.terms = {};
}

void KeyedSums::add(Key key, std::span<const double> terms) {
  assert(terms.size() == width_);
  for (const double term : terms) ExactSums::check(term);  // Now, since `collect` must not throw.
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_[key];
  entry.terms.insert(entry.terms.end(), terms.begin(), terms.end());
  fold(entry, kTermsLikeASum);
}

KeyedSums::Totals KeyedSums::collect(const Communicator& comm) && {
  for (int hop = 1; hop < comm.size(); hop *= 2) {
    ByteWriter writer;
    for (auto entry = entries_.begin(); entry != entries_.end();) {
      const bool leaves = leaves_by(comm, hop, keeper_of(entry->first / group_, comm));
      if (leaves) writer(entry->first, entry->second.terms, entry->second.sums.words());
      entry = leaves ? entries_.erase(entry) : std::next(entry);
    }
    const Buffer<std::byte> arrived = comm.shift(writer.take(), hop);
    for (ByteReader reader(arrived); !reader.is_done();) {
      Key key = 0;
      std::vector<double> terms;
      std::vector<std::int64_t> words;
      reader(key, terms, words);
      Entry& own = entries_[key];
      own.terms.insert(own.terms.end(), terms.begin(), terms.end());
      fold(own, words.empty() ? kTermsLikeASum : 0);
      std::ranges::transform(words, own.sums.words(), own.sums.words().begin(), std::plus{});
    }
  }
  Totals totals;
  for (auto& [key, entry] : entries_) {
    fold(entry, 0);
    totals[key] = entry.sums.values();
  }
  return totals;
}

}  // namespace potters
