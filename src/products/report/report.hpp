#pragma once

#include <string>

#include "products/maps/run_record.hpp"

namespace potters {

/// The page of a run, with the previews and the assessment in its folder. `title` and `author` may be empty.
std::string run_report(const RunRecord& record, const fs::path& folder, const std::string& title = "",
                       const std::string& author = "");

/// The assessment in a folder; null if it has none.
Json read_assessment(const fs::path& folder);

}  // namespace potters
