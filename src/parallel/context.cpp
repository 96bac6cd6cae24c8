#include "parallel/context.hpp"

#include <atomic>

#include "core/error.hpp"
#include "parallel/machine.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

std::atomic<bool> stop_request = false;

}  // namespace

Context::Context(const Execution& requested, const Communicator& communicator)
    : comm(communicator), execution(requested), log(comm.is_root(), requested.quiet) {
  require_range("--threads", execution.threads, 0, 1024);
  require_range("--tile-size", execution.tile_size, 4, 1024);
  const int share = default_thread_count(comm);
  if (execution.threads == 0) execution.threads = share;
  set_thread_count(execution.threads);
}

void set_stop_request(bool requested) noexcept { stop_request = requested; }

bool stop_requested() noexcept { return stop_request; }

}  // namespace potters
