#pragma once

#include <map>
#include <string>
#include <vector>

#include "app/registry/registry.hpp"

namespace potters::cli {

/// Reads a TOML file whose keys are a command's options. A key that is none of them is an error. A table named
/// after one of `commands` holds options for that command alone.
OptionTexts read_config(const std::string& path, const Command& command, const std::vector<Command>& commands);

}  // namespace potters::cli
