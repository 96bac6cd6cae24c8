#pragma once

#include <string>

#include "base/files/json_file.hpp"
#include "method/storage/archive.hpp"

namespace potters {

/// What `potters info --json` prints.
Json describe_archive(const Archive& archive);

/// What a model, posterior or checkpoint holds, as text or as JSON. Collective.
std::string describe_file(const std::string& path, bool as_json);

}  // namespace potters
