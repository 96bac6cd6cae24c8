#pragma once

#include <string>

#include "potters/potters.hpp"

// What the commands that make a map share.

namespace potters::cli {

/// Turns SIGUSR1 and SIGTERM into a request for a checkpoint.
void stop_on_signals(const std::string& command);

/// A map's classes, and its accuracy if it was assessed.
std::string map_text(const Map& map);

}  // namespace potters::cli
