#include "base/parallel/interruption.hpp"

#include <atomic>

#include "potters/error.hpp"

namespace potters {
namespace {

std::atomic<bool> stop_request = false;
std::atomic<bool> cancel_request = false;
std::atomic<bool> job_is_alone = false;

}  // namespace

void set_stop_request(bool requested) noexcept { stop_request = requested; }

bool stop_requested() noexcept { return stop_request || cancel_request; }

void set_cancel_request(bool requested) noexcept { cancel_request = requested; }

void check_cancellation() {
  if (cancel_request) throw Error(Status::interrupted, "cancelled");
}

void set_alone(bool alone) noexcept { job_is_alone = alone; }

void check_cancellation_if_alone() {
  if (job_is_alone) check_cancellation();
}

}  // namespace potters
