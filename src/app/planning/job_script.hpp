#pragma once

#include <string>
#include <vector>

#include "app/planning/sizing.hpp"

namespace potters {

/// A script for `sbatch` that runs this program with `arguments` at the given size, checkpoints, and requeues
/// itself at the time limit. It stands alone, but for the site's settings if `site` names their file.
std::string job_script(const Sizing& sizing, const NodeShape& node, const std::string& site,
                       const std::vector<std::string>& arguments);

}  // namespace potters
