#pragma once

#include <string>

#include "base/files/json_file.hpp"
#include "method/storage/archive.hpp"

namespace potters {

/// What `potters info --json` prints.
Json describe_archive(const Archive& archive);

}  // namespace potters
