#pragma once

#include <filesystem>
#include <string_view>

namespace potters {

/// Replaces, whole, a small file that only tells of a job. If that fails, the older one stays and the job goes on.
void update_side_file(const std::filesystem::path& path, std::string_view text);

}  // namespace potters
