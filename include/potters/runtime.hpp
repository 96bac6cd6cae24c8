#pragma once

#include <exception>

#include "potters/export.hpp"

namespace potters {

/// Joins the other ranks for as long as it lives. Make one, in `main`, before any job.
///
/// Under `mpirun` or `srun` it starts MPI, unless the program has already; a plain process never starts it. Throws
/// if `srun` has started several tasks that cannot reach each other.
class POTTERS_API Runtime {
 public:
  Runtime();
  /// Joins only the ranks of one communicator, given as its MPI_Comm_c2f. MPI must be running.
  explicit Runtime(int communicator);
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  /// Whether this is rank 0, the one that should print.
  [[nodiscard]] bool is_root() const { return root_; }

  /// Prints an exception once for the whole job and returns the exit status. Jobs throw on all ranks together; if
  /// the others do not call this within some seconds, it aborts them rather than let them wait for ever.
  [[nodiscard]] int report(const std::exception& exception) const;

 private:
  bool root_ = true;
  bool finalises_ = false;
};

}  // namespace potters
