#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "potters/options.hpp"

namespace potters {

struct SuggestJob {
  std::string run;
  std::string out;
  int count = 0;  ///< 0 for 20, or for as many as `margin` takes.
  bool random = false;
  std::optional<double> margin;
  std::uint64_t seed = 0;
  Execution execution;
};

/// Writes places of a finished map to label. Returns what to do next, for the user. Collective.
std::string suggest(const SuggestJob& job);

}  // namespace potters
