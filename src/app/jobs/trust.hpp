#pragma once

#include <string>

#include "potters/potters.hpp"

namespace potters {

/// Maps the target under each of the paper's three trusts. Returns the table of the classes.
/// Collective.
std::string study_trust(const SegmentJob& job);

}  // namespace potters
