#pragma once

#include <string>

#include "base/files/files.hpp"
#include "base/files/json_file.hpp"

namespace potters {

/// The page of a run, from the summary.json, previews and assessment in its folder.
std::string run_report(const fs::path& folder);

/// The legend of a summary's classes, but for new ones that cover nothing.
std::string class_key(const Json& classes);

}  // namespace potters
