#pragma once

#include <mpi.h>

namespace potters {

/// The library's own communicators, so that its messages never meet those of a program that embeds it. They are
/// null unless a Runtime has started MPI.
struct MpiHandles {
  MPI_Comm job = MPI_COMM_NULL;
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm failure = MPI_COMM_NULL;  ///< For meeting after an error, whatever is pending on `job`.
};

inline MpiHandles& mpi_handles() {
  static MpiHandles handles;
  return handles;
}

}  // namespace potters
