#include "base/parallel/context.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/parallel/instruction_set.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

/// Every rank makes the same decisions only if all round alike, so unlike nodes use the best that all can run.
void agree_on_instruction_set(const Communicator& comm) {
  const std::vector<std::string> sets = instruction_sets();
  const auto common = static_cast<int>(-comm.largest(-count(sets)));
  if (common < count(sets)) use_instruction_set(sets[count(sets) - common]);
}

/// Open MPI binds each of one or two ranks to a single core, unless it is told otherwise. Collective.
void warn_of_binding(const Communicator& comm, int asked_threads, Log& log) {
  const std::int64_t share = cores_of_launcher() / comm.total_on_node(1);
  const std::int64_t wanted =
      asked_threads > 0 ? asked_threads : environment_number("OMP_NUM_THREADS").value_or(share);
  const bool by_mpirun =
      environment("OMPI_COMM_WORLD_SIZE") || (environment("PMI_RANK") && !environment("SLURM_STEP_ID"));
  if (!by_mpirun || own_cores() >= std::min(wanted, share)) return;
  log.warn(fmt::format(
      "mpirun has bound each rank to {} of the {} cores that it could use; start it with --bind-to none",
      own_cores(), share));
}

}  // namespace

Context::Context(const Execution& requested, const Communicator& communicator)
    : comm(communicator), execution(requested), log(comm.is_root(), requested) {
  require_range("--threads", execution.threads, 0, 1024);
  require_range("--tile-size", execution.tile_size, 4, 1024);
  const int share = default_thread_count(comm);
  warn_of_binding(comm, execution.threads, log);
  if (execution.threads == 0) execution.threads = share;
  set_thread_count(execution.threads);
  set_may_throw_alone(Communicator::world().size() == 1);
  agree_on_instruction_set(comm);
}

std::int64_t Context::fit_threads_to_memory(std::int64_t fixed_bytes, std::int64_t thread_bytes,
                                            const std::string& work) {
  release_free_memory();
  const MemoryLimit limit = rank_memory_limit(comm, execution.memory);
  const std::int64_t base = resident_bytes() + fixed_bytes;
  const std::int64_t affordable = (usable_bytes(limit.bytes) - base) / thread_bytes;
  const std::string allowed = format_bytes(static_cast<double>(limit.bytes));
  comm.agree([&] {
    if (affordable >= 1) return;
    throw failure("{} needs about {} of memory on each rank, but {} is {}", work,
                  format_bytes(static_cast<double>(limit_for(base + thread_bytes))), limit.origin, allowed);
  });
  if (affordable < thread_count()) {
    log.note(fmt::format("{} is {}, so {} takes only {} thread(s)", limit.origin, allowed, work, affordable));
    set_thread_count(static_cast<int>(affordable));
  }
  return usable_bytes(limit.bytes) - base - thread_count() * thread_bytes;
}

}  // namespace potters
