#pragma once

#include <string>
#include <vector>

#include "app/registry/registry.hpp"

namespace potters::cli {

/// Returns what to print.
using Action = std::function<std::string()>;

/// Sets a command's options from its `--config` file and then its arguments, and returns what to do: the command's
/// action, or printing help. Throws on bad usage. Collective, since a config may be missing on some nodes.
Action parse_arguments(const std::vector<std::string>& arguments, const std::vector<Command>& commands);

/// Whether the arguments ask for no more than the version or help.
bool only_prints(const std::vector<std::string>& arguments);

}  // namespace potters::cli
