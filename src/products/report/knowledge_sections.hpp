#pragma once

#include <string>

#include "products/maps/run_record.hpp"

namespace potters {

// The sections of a run's report on what the user knew beforehand. Each is empty for a run that had none of it.

std::string rules_section(const RunRecord& record, const fs::path& previews);
std::string layers_section(const RunRecord& record);

}  // namespace potters
