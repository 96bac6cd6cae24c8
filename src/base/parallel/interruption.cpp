#include "base/parallel/interruption.hpp"

#include <atomic>
#include <fstream>
#include <mutex>

#include "base/core/stopwatch.hpp"
#include "potters/error.hpp"

namespace potters {
namespace {

std::atomic<bool> stop_request = false;
std::atomic<bool> cancel_request = false;
std::atomic<bool> may_throw_alone = false;
std::atomic<bool> armed = false;

struct StopFlag {
  std::mutex mutex;
  std::filesystem::path path;
  Stopwatch since_look;
} stop_flag;

/// Passes this rank's request on, or takes up another's.
void share_stop_request() {
  const std::lock_guard lock(stop_flag.mutex);
  if (stop_flag.path.empty()) return;
  if (stop_request) {
    std::ofstream{stop_flag.path};
  } else if (stop_flag.since_look.seconds() > 1) {
    stop_flag.since_look.lap();
    std::error_code unknown;
    if (std::filesystem::exists(stop_flag.path, unknown)) stop_request = true;
  }
}

}  // namespace

void set_stop_request(bool requested) noexcept { stop_request = requested; }

void set_cancel_request(bool requested) noexcept { cancel_request = requested; }

bool stop_requested() noexcept { return stop_request || cancel_request; }

Stoppable::Stoppable(std::filesystem::path flag) {
  stop_flag.path = std::move(flag);
  armed = true;
}

Stoppable::~Stoppable() { armed = false; }

bool set_may_throw_alone(bool may) noexcept { return may_throw_alone.exchange(may); }

void check_interruption() {
  if (!may_throw_alone) return;
  if (cancel_request) throw Error(Status::interrupted, "cancelled");
  if (!armed) return;
  share_stop_request();
  if (stop_request) throw Error(Status::interrupted, "stopped on a signal");
}

}  // namespace potters
