#pragma once

#include <string>
#include <vector>

#include "app/registry/registry.hpp"

// The commands' declarations, for people.

namespace potters::cli {

/// `potters --help`
std::string overview(const std::vector<Command>& commands);
/// `potters COMMAND --help`
std::string help_text(const Command& command);
/// potters(1)
std::string man_page(const std::vector<Command>& commands);
/// The same for programs, such as the forms in QGIS.
std::string json_reference(const std::vector<Command>& commands);
/// docs/commands.md
std::string markdown_reference(const std::vector<Command>& commands);

}  // namespace potters::cli
