#pragma once

#include <map>
#include <memory>
#include <mutex>

namespace potters {

/// Remembers a bounded number of a pure function's results. Any threads may use it at once.
template <typename Key, typename Value>
class Memo {
 public:
  explicit Memo(std::size_t most) : most_(most) {}

  template <typename Make>
  std::shared_ptr<const Value> get(const Key& key, Make&& make) {
    std::unique_lock lock(mutex_);
    if (const auto found = known_.find(key); found != known_.end()) return found->second;
    lock.unlock();
    auto value = std::make_shared<const Value>(make());
    lock.lock();
    if (known_.size() >= most_) known_.clear();
    return known_[key] = std::move(value);
  }
  void clear() {
    const std::lock_guard lock(mutex_);
    known_.clear();
  }

 private:
  std::size_t most_;
  std::mutex mutex_;
  std::map<Key, std::shared_ptr<const Value>> known_;
};

}  // namespace potters
