#include "parallel/context.hpp"

#include <algorithm>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "kernel/instruction_set.hpp"
#include "parallel/machine.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

/// Every rank makes the same decisions only if all round alike, so unlike nodes use the best that all can run.
void agree_on_instruction_set(const Communicator& comm) {
  const std::vector<std::string> sets = instruction_sets();
  const int common = std::ranges::min(comm.gather_all(std::vector{count(sets)}));
  if (common < count(sets)) use_instruction_set(sets[count(sets) - common]);
}

}  // namespace

Context::Context(const Execution& requested, const Communicator& communicator)
    : comm(communicator), execution(requested), log(comm.is_root(), requested.quiet, requested.on_warning) {
  require_range("--threads", execution.threads, 0, 1024);
  require_range("--tile-size", execution.tile_size, 4, 1024);
  const int share = default_thread_count(comm);
  if (execution.threads == 0) execution.threads = share;
  set_thread_count(execution.threads);
  set_alone(Communicator::world().size() == 1);
  agree_on_instruction_set(comm);
}

void Context::keep_scratch_in(const std::string& folder) {
  if (execution.scratch.empty()) execution.scratch = environment("TMPDIR").value_or("");
  if (execution.scratch.empty()) execution.scratch = folder;
}

}  // namespace potters
