#pragma once

#include <filesystem>

// The two ways to end a job from outside: a stop, which keeps the work so far, and a cancellation, which does not.

namespace potters {

/// These two are safe in a signal handler.
void set_stop_request(bool requested) noexcept;
void set_cancel_request(bool requested) noexcept;
/// A cancellation is such a request too.
bool stop_requested() noexcept;

/// Work that may be given up at any tile. While it lives, a request to stop makes every parallel loop throw
/// Status::interrupted, where that is safe.
class Stoppable {
 public:
  /// A rank that has the request makes the file `flag`, for which the others look each second. They exchange no
  /// message within a phase, and one phase can take minutes. It may be empty.
  explicit Stoppable(std::filesystem::path flag);
  ~Stoppable();
  Stoppable(const Stoppable&) = delete;
  Stoppable& operator=(const Stoppable&) = delete;
};

/// Says whether this rank may throw on its own: it is the job's only one, or within Communicator::agree. Returns
/// what held before.
bool set_may_throw_alone(bool may) noexcept;

/// Throws Status::interrupted if the job is to end, and this rank may throw. From any thread.
void check_interruption();

}  // namespace potters
