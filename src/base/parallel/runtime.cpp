#include "potters/runtime.hpp"

#include <unistd.h>

#include <cstdlib>
#include <thread>

#include "base/core/error.hpp"
#include "base/core/stopwatch.hpp"
#include "base/parallel/communicator.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "base/parallel/stretches.hpp"

namespace potters {
namespace {

bool launched_with_mpi() {
  return environment("OMPI_COMM_WORLD_SIZE") || environment("PMIX_RANK") || environment("PMI_RANK");
}

/// `srun --pty` and `salloc` run one shell, which sees the task count of its whole step.
bool in_interactive_shell() {
  constexpr std::int64_t kInteractiveStep = 0xfffffffa;
  return isatty(STDIN_FILENO) != 0 || environment("SLURM_PTY_PORT") ||
         environment_number("SLURM_STEP_ID") == kInteractiveStep;
}

/// Whether every rank gets here within the time limit.
bool all_ranks_meet(double seconds) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(mpi_handles().failure, &request);
  int met = 0;
  for (const Stopwatch watch; met == 0 && watch.seconds() < seconds;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    MPI_Test(&request, &met, MPI_STATUS_IGNORE);
  }
  return met != 0;
}

/// It can corrupt parallel writes in Open MPI before 4.1.7 (open-mpi/ompi issue 12718).
void forbid_data_sieving() {
  setenv("OMPI_MCA_fbtl_posix_write_datasieving", "0", 1);  // NOLINT(concurrency-mt-unsafe): no job runs yet.
}

/// Returns the number of ranks.
int join(MPI_Comm communicator) {
  forbid_data_sieving();
  MpiHandles& handles = mpi_handles();
  MPI_Comm_dup(communicator, &handles.job);
  MPI_Comm_dup(communicator, &handles.failure);
  MPI_Comm_split_type(handles.job, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &handles.node);
  return Communicator::world().size();
}

}  // namespace

std::string mpi_version() {
  std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  return text.substr(0, text.find_first_of(std::string_view(",\n\0", 3)));
}

Runtime::Runtime(int communicator) {
  join(MPI_Comm_f2c(communicator));
  root_ = Communicator::world().is_root();
}

Runtime::Runtime() {
  int started = 0;
  MPI_Initialized(&started);
  if (started == 0 && launched_with_mpi()) {
    forbid_data_sieving();
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    finalises_ = true;
  }
  const int size = started != 0 || finalises_ ? join(MPI_COMM_WORLD) : 1;
  root_ = Communicator::world().is_root();

  enter_stage("start");
  const auto tasks = environment_number("SLURM_STEP_NUM_TASKS").value_or(1);
  if (size == 1 && tasks > 1 && !environment("OMPI_COMM_WORLD_SIZE") && !in_interactive_shell()) {
    throw bad_input(
        "srun started {} tasks that are not one MPI job, and they would overwrite each other's files; "
        "use srun --mpi=pmix",
        tasks);
  }
  // A program that embeds potters may have started MPI as it likes.
  for (const char* name :
       {"PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PALS_LOCAL_SIZE", "MPI_LOCALNRANKS"}) {
    const auto copies = environment_number(name).value_or(1);
    if (started != 0 || size > 1 || copies <= 1 || (environment("SLURM_STEP_ID") && in_interactive_shell()))
      continue;
    throw bad_input(
        "the launcher started {} copies that are not one MPI job, and they would overwrite each other's files; use "
        "the mpirun of the MPI that potters was built with",
        copies);
  }
}

Runtime::~Runtime() {
  write_stretches(Communicator::world().rank());
  MpiHandles& handles = mpi_handles();
  for (MPI_Comm* handle : {&handles.job, &handles.node, &handles.failure}) {
    if (*handle != MPI_COMM_NULL) MPI_Comm_free(handle);
  }
  if (finalises_) MPI_Finalize();
}

int Runtime::report(const std::exception& exception) const {
  const Error error = as_error(exception);
  const auto status = static_cast<int>(error.status());
  const bool together = mpi_handles().failure == MPI_COMM_NULL || all_ranks_meet(10);
  if (root_ || !together) {
    fmt::print(stderr, "potters: {}{}\n", error.status() == Status::interrupted ? "" : "error: ", error.what());
  }
  if (!together) MPI_Abort(MPI_COMM_WORLD, status);
  return status;
}

}  // namespace potters
