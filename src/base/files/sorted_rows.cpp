#include "base/files/sorted_rows.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "base/core/numbers.hpp"

namespace potters {

void SortedRows::add(std::int64_t key, std::span<const Word> row) {
  constexpr int kMostWords = 1 << 20;
  const std::lock_guard lock(mutex_);
  held_.keys.push_back(key);
  held_.words.insert(held_.words.end(), row.begin(), row.end());
  if (count(held_.words) >= kMostWords) spill();
}

void SortedRows::spill() {
  const Batch held = std::exchange(held_, {});
  std::vector<std::size_t> order(held.keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t i) { return held.keys[i]; });
  Batch sorted;
  for (const std::size_t i : order) {
    sorted.keys.push_back(held.keys[i]);
    std::copy_n(&held.words[i * width_], width_, std::back_inserter(sorted.words));
  }
  runs_.push_back({file_.must_append(std::as_bytes(std::span(sorted.keys))),
                   file_.must_append(std::as_bytes(std::span(sorted.words))), std::ssize(order),
                   sorted.keys.front()});
}

SortedRows::Batch SortedRows::take_until(std::int64_t last) {
  constexpr std::int64_t kKeysAtOnce = 512;
  if (!held_.keys.empty()) spill();
  Batch taken;
  for (Run& run : runs_) {
    while (run.rows > 0 && run.first_key <= last) {
      std::vector<std::int64_t> keys(std::min(run.rows, kKeysAtOnce));
      file_.read(run.keys_at, std::as_writable_bytes(std::span(keys)));
      const auto later = std::ranges::upper_bound(keys, last);
      if (later != keys.end()) run.first_key = *later;
      keys.erase(later, keys.end());
      taken.keys.insert(taken.keys.end(), keys.begin(), keys.end());
      taken.words.resize(taken.keys.size() * width_);
      const auto bytes = std::as_writable_bytes(std::span(taken.words).last(keys.size() * width_));
      file_.read(run.words_at, bytes);
      run.keys_at += std::ssize(std::as_bytes(std::span(keys)));
      run.words_at += std::ssize(bytes);
      run.rows -= std::ssize(keys);
    }
  }
  return taken;
}

}  // namespace potters
