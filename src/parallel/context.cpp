#include "parallel/context.hpp"

#include <algorithm>
#include <atomic>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "kernel/instruction_set.hpp"
#include "parallel/machine.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

std::atomic<bool> stop_request = false;

/// Every rank makes the same decisions only if all round alike, so unlike nodes use the best that all can run.
void agree_on_instruction_set(const Communicator& comm) {
  const std::vector<std::string> sets = instruction_sets();
  const int common = std::ranges::min(comm.gather_all(std::vector{count(sets)}));
  if (common < count(sets)) use_instruction_set(sets[count(sets) - common]);
}

}  // namespace

Context::Context(const Execution& requested, const Communicator& communicator)
    : comm(communicator), execution(requested), log(comm.is_root(), requested.quiet) {
  require_range("--threads", execution.threads, 0, 1024);
  require_range("--tile-size", execution.tile_size, 4, 1024);
  const int share = default_thread_count(comm);
  if (execution.threads == 0) execution.threads = share;
  set_thread_count(execution.threads);
  agree_on_instruction_set(comm);
}

void Context::keep_scratch_in(const std::string& folder) {
  if (execution.scratch.empty()) execution.scratch = environment("TMPDIR").value_or("");
  if (execution.scratch.empty()) execution.scratch = folder;
}

void set_stop_request(bool requested) noexcept { stop_request = requested; }

bool stop_requested() noexcept { return stop_request; }

}  // namespace potters
