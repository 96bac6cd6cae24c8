#pragma once

#include <functional>
#include <string>

#include "app/options/option.hpp"
#include "potters/options.hpp"

namespace potters::cli {

/// What a command does once its options are set. Returns what to print.
using Action = std::function<std::string()>;

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  Options options;
  Action action;
  Execution* execution = nullptr;  ///< The job's, if the Python package runs this command.
  std::string speaks_for;          ///< Another command whose table in a config it reads too.
  /// If its output can be too long to hold: where to put a function that prints part of it.
  std::function<void(const std::string&)>* print = nullptr;
};

}  // namespace potters::cli
