#pragma once

#include <functional>
#include <string>

#include "app/options/option.hpp"

namespace potters::cli {

/// What a command does once its options are set. Returns what to print.
using Action = std::function<std::string()>;

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  Options options;
  Action action;
  std::string speaks_for;  ///< Another command whose table in a config it reads too.
};

}  // namespace potters::cli
