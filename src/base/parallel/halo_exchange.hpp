#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "base/grid/halo_plan.hpp"
#include "base/parallel/communicator.hpp"

namespace potters {

/// A mailbox for each link of a halo plan, and the messages that carry them between ranks.
///
/// The source tile fills a link's box and the target tile reads it. For two tiles of one rank that is all. The
/// boxes to and from each other rank are contiguous, so an exchange is one message each way, with no further copy.
class HaloExchange {
 public:
  /// `bytes_of(link)` must be the same on both ends of a link, and a multiple of the size of what a box holds.
  HaloExchange(const Communicator& comm, const HaloPlan& plan,
               const std::function<std::size_t(const HaloLink&)>& bytes_of);
  HaloExchange(HaloExchange&&) noexcept;
  HaloExchange& operator=(HaloExchange&&) noexcept;
  ~HaloExchange();

  template <typename Value>
  [[nodiscard]] std::span<Value> box(int link) {
    return {reinterpret_cast<Value*>(boxes_.data() + offsets_[link]),
            (offsets_[link + 1] - offsets_[link]) / sizeof(Value)};
  }

  /// Starts the messages; the boxes for other ranks must be filled. Every neighbouring rank must call it too.
  void begin();
  /// Waits until the boxes from other ranks are filled.
  void end();

 private:
  struct Message {
    int peer = 0;
    bool sends = false;
    std::size_t first = 0;
    std::size_t last = 0;
  };
  struct Requests;

  std::vector<std::size_t> offsets_;
  std::vector<std::byte> boxes_;
  std::vector<Message> messages_;
  std::unique_ptr<Requests> requests_;
};

}  // namespace potters
