#pragma once

// The two ways to end a job from outside. The setters are safe in a signal handler.

namespace potters {

/// Asks the running job to write a checkpoint and stop.
void set_stop_request(bool requested) noexcept;
/// A cancellation is such a request too.
bool stop_requested() noexcept;

void set_cancel_request(bool requested) noexcept;
/// Throws Status::interrupted after a cancellation. Call it only where one rank may throw.
void check_cancellation();

/// Whether the job has one rank, which may then throw from anywhere.
void set_alone(bool alone) noexcept;
void check_cancellation_if_alone();

}  // namespace potters
