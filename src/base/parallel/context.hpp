#pragma once

#include "base/parallel/communicator.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/ledger.hpp"
#include "base/parallel/log.hpp"
#include "base/parallel/timings.hpp"
#include "potters/options.hpp"

namespace potters {

/// Where a rank keeps what is needed only while the job runs.
struct ScratchSpace {
  std::filesystem::path folder;  ///< Empty if there is none.
  std::int64_t free_bytes = 0;   ///< This rank's share.
  bool in_memory = false;        ///< As on tmpfs, where a file counts against the job's memory.

  /// What can be moved out of the memory.
  [[nodiscard]] std::int64_t disk_bytes() const { return in_memory ? 0 : free_bytes; }
};

/// What every part of one job shares on one rank.
struct Context {
  /// Sets the number of threads and the kernel's instruction set. Collective.
  explicit Context(const Execution& requested, const Communicator& communicator = Communicator::world());

  /// Keeps a job that streams its tiles within the rank's memory, by running fewer threads. It needs `fixed_bytes`
  /// beyond what it holds now, and `thread_bytes` for each. Throws, naming the `work`, if even one is too many.
  /// Returns the bytes that are left. Collective.
  std::int64_t fit_threads_to_memory(std::int64_t fixed_bytes, std::int64_t thread_bytes, const std::string& work);

  Communicator comm;
  Execution execution;  ///< With the number of threads filled in.
  Log log;
  Timings timings;
  Ledger ledger;
  ScratchSpace scratch;  ///< None, until the job has called `find_scratch`.
};

}  // namespace potters
