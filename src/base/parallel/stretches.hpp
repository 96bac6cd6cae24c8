#pragma once

#include <cstdint>

#include "base/parallel/ledger.hpp"

// What a job's critical path is measured from, on any number of ranks and however few cores. If $POTTERS_STRETCHES
// names a folder, each rank writes there the processor time of its main thread between one collective and the next.
// docs/cluster.md says what follows from that. All of this is for the main thread.

namespace potters {

/// Ends a stretch. Those that follow belong to the named stage, which all ranks enter together, and the job's
/// Progress and Ledger with them.
void enter_stage(const char* name);

/// Time inside MPI, which counts as waiting in the Ledger, and not at all in a stretch.
class InsideMpi {
 public:
  /// For so many messages to other ranks, of so many bytes in all. They end no stretch.
  static InsideMpi between_neighbours(int messages, std::int64_t bytes);
  /// For a collective, which leaves this rank with so many bytes, or takes them from it.
  static InsideMpi collective(std::int64_t bytes);
  ~InsideMpi();
  InsideMpi(const InsideMpi&) = delete;
  InsideMpi& operator=(const InsideMpi&) = delete;

 private:
  explicit InsideMpi(double StageCost::*wait);

  double StageCost::*wait_;
  Stopwatch watch_;
  double processor_start_ = 0;
};

/// Writes RANK.tsv, with a row of stage, seconds and bytes for each stretch.
void write_stretches(int rank) noexcept;

}  // namespace potters
