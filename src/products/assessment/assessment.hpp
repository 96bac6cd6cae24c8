#pragma once

#include "base/files/json_file.hpp"
#include "base/parallel/context.hpp"

namespace potters {

/// Compares a map with the truth. If `folder` is not empty, also writes the tables, the right-or-wrong map and its
/// preview there. Collective.
Json assess_map(Context& context, const std::string& map, const LabelInput& truth, const AssessOptions& options,
                const fs::path& folder);

/// Says where the truth of a folder's assessment is, and how it was read.
inline constexpr const char* kTruthFile = "assessment.inputs.json";

/// Every name that an assessment can have in a folder.
std::vector<std::string> assessment_file_names();

}  // namespace potters
