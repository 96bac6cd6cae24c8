#pragma once

#include <map>
#include <string>
#include <vector>

#include "app/cli/command.hpp"

namespace potters::cli {

/// Each option's values, by name, as they would be typed.
using Values = std::map<std::string, std::vector<std::string>>;

/// Reads a TOML file whose keys are a command's options. A key that is none of them is an error. A table named
/// after one of `commands` holds options for that command alone.
Values read_config(const std::string& path, const Command& command, const std::vector<Command>& commands);

}  // namespace potters::cli
