#include <csignal>
#include <cstdio>

#include "app/cli/commands.hpp"
#include "app/cli/mapping_commands.hpp"
#include "app/cli/parser.hpp"
#include "base/core/error.hpp"
#include "base/parallel/machine.hpp"

namespace {

void require_printed(bool succeeded) {
  if (!succeeded) throw potters::failure("standard output cannot be written");
}

void print(const std::string& text) { require_printed(std::fputs(text.c_str(), stdout) >= 0); }

void execute(const potters::Runtime& runtime, const std::vector<std::string>& arguments) {
  using namespace potters::cli;
  const std::vector<Command> commands{
      run_command(),       train_command(),  segment_command(),  smooth_command(),   suggest_command(),
      relabel_command(),   assess_command(), simulate_command(), info_command(),     trust_command(),
      calibrate_command(), areas_command(),  sieve_command(),    polygons_command(), search_command(),
      composite_command(), plan_command(),   report_command()};
  for (const Command& command : commands) {
    if (command.print != nullptr) *command.print = print;
  }
  const std::string output = parse_arguments(arguments, commands)();
  if (!runtime.is_root()) return;
  print(output);
  require_printed(std::fflush(stdout) == 0);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    potters::keep_freed_memory();
    std::signal(SIGXFSZ, SIG_IGN);  // A limit on file sizes then fails the write, like a full disk.
    // Before MPI starts, which can take long enough on a large job for the signal to come first.
    if (!arguments.empty()) potters::cli::stop_on_signals(arguments[0]);
    // These write no file, so it is harmless if srun has started several.
    if (potters::cli::only_prints(arguments))
      unsetenv("SLURM_STEP_NUM_TASKS");  // NOLINT(concurrency-mt-unsafe): no thread runs yet.
    const potters::Runtime runtime;
    try {
      execute(runtime, arguments);
      return 0;
    } catch (const std::exception& exception) {
      return runtime.report(exception);
    }
  } catch (const std::exception& exception) {
    std::fprintf(stderr, "potters: error: %s\n", exception.what());
    return static_cast<int>(potters::as_error(exception).status());
  }
}
