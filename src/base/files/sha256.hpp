#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "base/files/files.hpp"

namespace potters {

/// In hexadecimal, as sha256sum prints it. `on_bytes` learns of each piece that has been read.
std::string sha256_of_file(const fs::path& path, const std::function<void(std::int64_t)>& on_bytes = {});

}  // namespace potters
