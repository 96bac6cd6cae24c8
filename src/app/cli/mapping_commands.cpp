#include "app/cli/mapping_commands.hpp"

#include <fmt/format.h>

#include <csignal>

#include "base/core/numbers.hpp"
#include "products/pages/table.hpp"

namespace potters::cli {

void stop_on_signals(const std::string& command) {
  const auto stop_on = [](int signal) { std::signal(signal, [](int /*signal*/) { request_stop(); }); };
  const bool checkpoints = command == "run" || command == "segment" || command == "smooth";
  if (checkpoints) stop_on(SIGTERM);
  // A composite loses nothing to a kill, but its job script must tell a time limit from a failure.
  if (checkpoints || command == "composite") stop_on(SIGUSR1);
}

std::string map_text(const Map& map) {
  Table table{{{"Class", "Code", "Pixels", "Share"}}};
  for (const MappedClass& entry : map.classes) {
    if (entry.is_new && entry.pixels == 0) continue;
    table.rows.push_back({entry.name, fmt::to_string(entry.code), fmt::to_string(entry.pixels),
                          percent(ratio(entry.pixels, map.valid_pixels))});
  }
  return map.accuracy ? map.accuracy->text : table.text();
}

}  // namespace potters::cli
