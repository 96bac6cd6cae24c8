#pragma once

#include <string>

#include "products/maps/run_record.hpp"

namespace potters {

// The sections of a run's report on how its model fits. Each is markup, and empty if there is nothing to show.

std::string spectra_section(const RunRecord& record);
std::string alignment_section(const RunRecord& record, const fs::path& previews);
std::string gaps_section(const RunRecord& record, const fs::path& previews);
std::string model_section(const RunRecord& record);
/// The timings and the settings.
std::string run_section(const Json& summary);

}  // namespace potters
