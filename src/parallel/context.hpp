#pragma once

#include "parallel/communicator.hpp"
#include "parallel/interruption.hpp"
#include "parallel/log.hpp"
#include "parallel/timings.hpp"
#include "potters/options.hpp"

namespace potters {

/// What every part of one job shares on one rank.
struct Context {
  /// Sets the number of threads and the kernel's instruction set. Collective.
  explicit Context(const Execution& requested, const Communicator& communicator = Communicator::world());

  /// Names the folder for scratch files, unless the user or $TMPDIR has.
  void keep_scratch_in(const std::string& folder);

  Communicator comm;
  Execution execution;  ///< With the number of threads filled in.
  Log log;
  Timings timings;
  Stopwatch clock;
};

}  // namespace potters
