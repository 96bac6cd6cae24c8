#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace potters {

int thread_count();
void set_thread_count(int threads);

/// Calls `body(i)` for i from 0 to `size` - 1 on this rank's threads, each taking the next i when it is free. If
/// calls throw, the exception of the least i is thrown again here. A nested loop runs on its caller's thread.
void parallel_for(int size, const std::function<void(int)>& body);

/// Objects that only one thread may use at a time, such as scratch memory, partial sums and open files. They are
/// made on demand, so there are at most as many as threads.
template <typename Item>
class Pool {
 public:
  explicit Pool(std::function<Item()> make) : make_(std::move(make)) {}

  /// An item that is the caller's alone until the returned pointer is destroyed.
  [[nodiscard]] auto borrow() {
    const auto give_back = [this](Item* item) {
      const std::lock_guard lock(mutex_);
      idle_.push_back(item);
    };
    return std::unique_ptr<Item, decltype(give_back)>(take(), give_back);
  }

  /// Every item made so far. None may be borrowed.
  [[nodiscard]] const std::vector<std::unique_ptr<Item>>& items() const { return items_; }

 private:
  Item* take() {
    std::unique_lock lock(mutex_);
    if (!idle_.empty()) {
      Item* item = idle_.back();
      idle_.pop_back();
      return item;
    }
    lock.unlock();
    std::unique_ptr<Item> item(new Item(make_()));  // NOLINT(modernize-make-unique): that would have to move it.
    lock.lock();
    idle_.reserve(items_.size() + 1);  // So that giving back cannot throw.
    return items_.emplace_back(std::move(item)).get();
  }

  std::function<Item()> make_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Item>> items_;
  std::vector<Item*> idle_;
};

}  // namespace potters
