#pragma once

#include <functional>
#include <string>
#include <vector>

#include "app/options/option.hpp"

namespace potters {

/// A job of the library, with its options at their defaults. Copies share the job.
struct Command {
  /// What the signals that end a batch job should do.
  enum class OnSignal {
    ends,     ///< Nothing: it has no part of its output to remove, or a later job takes that up.
    cancels,  ///< SIGTERM lets it tidy up first.
    tells,  ///< SIGUSR1 stops it. It loses nothing to a kill, but its script must tell a time limit from a failure.
    keeps_work,  ///< Both ask for a checkpoint.
  };

  std::string name;
  std::string summary;
  std::string example;
  std::string usual;  ///< The options that a form shows first, beside the required ones; with spaces between.
  OnSignal on_signal = OnSignal::cancels;
  bool prints_json = false;  ///< Whether it takes --json.
  std::string speaks_for;    ///< Another command whose table in a config it reads too.

  Options options;
  std::function<CommandResult()> action;  ///< Once they are set.
  Execution* execution = nullptr;         ///< The job's, if it has one.
  /// If its output can be too long to hold: where to put a function that prints part of it.
  std::function<void(const std::string&)>* print = nullptr;

  /// Throws if an option that it needs is not among those `given`.
  void require_options(const std::function<bool(const std::string&)>& given) const;
};

/// Every command, in the order of the manual, each with a new job.
std::vector<Command> all_commands();

}  // namespace potters
