#pragma once

#include "method/stages/memory.hpp"

namespace potters {

/// The stages of a map, as its Progress has them.
std::vector<std::string> mapping_stages();

/// Tells the job's Progress how long the stages should take on a rank with so many pixels, of whose tiles so many
/// bytes go to a scratch file.
void expect_stages(const RunShape& shape, std::int64_t pixels, std::int64_t spilled_bytes);

}  // namespace potters
