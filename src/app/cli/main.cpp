#include <unistd.h>
#include <csignal>
#include <cstdio>

#include "app/cli/parser.hpp"
#include "base/core/error.hpp"
#include "base/parallel/machine.hpp"
#include "potters/potters.hpp"

namespace {

void require_printed(bool succeeded) {
  if (!succeeded) throw potters::failure("standard output cannot be written");
}

void print(const std::string& text) { require_printed(std::fputs(text.c_str(), stdout) >= 0); }

volatile std::sig_atomic_t was_terminated = 0;

void handle_signals(potters::Command::OnSignal on_signal) {
  using enum potters::Command::OnSignal;
  const auto stop = [](int /*signal*/) { potters::request_stop(); };
  if (on_signal == keeps_work || on_signal == tells) std::signal(SIGUSR1, stop);
  if (on_signal == keeps_work) std::signal(SIGTERM, stop);
  if (on_signal != cancels) return;
  std::signal(SIGTERM, [](int signal) {
    was_terminated = 1;
    potters::set_cancelled(true);
    std::signal(signal, SIG_DFL);
    // A job that waits for a server or a disk would never look.
    constexpr int kPatienceSeconds = 10;
    std::signal(SIGALRM, [](int /*signal*/) { std::raise(SIGTERM); });
    alarm(kPatienceSeconds);
  });
}

void run_command(const potters::Runtime& runtime, const std::vector<std::string>& arguments,
                 const std::vector<potters::Command>& commands) {
  const std::string output = potters::cli::parse_arguments(arguments, commands)();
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
    const std::vector<potters::Command> commands = potters::all_commands();
    for (const potters::Command& command : commands) {
      if (command.print != nullptr) *command.print = print;
      // Before MPI starts, which can take long enough on a large job for the signal to come first.
      if (!arguments.empty() && arguments.front() == command.name) handle_signals(command.on_signal);
    }
    // These write no file, so it is harmless if srun has started several.
    if (potters::cli::only_prints(arguments))
      unsetenv("SLURM_STEP_NUM_TASKS");  // NOLINT(concurrency-mt-unsafe): no thread runs yet.
    const potters::Runtime runtime;
    try {
      run_command(runtime, arguments, commands);
      return 0;
    } catch (const std::exception& exception) {
      if (was_terminated != 0) std::raise(SIGTERM);  // Whoever sent it sees the usual end.
      return runtime.report(exception);
    }
  } catch (const std::exception& exception) {
    std::fprintf(stderr, "potters: error: %s\n", exception.what());
    return static_cast<int>(potters::as_error(exception).status());
  }
}
