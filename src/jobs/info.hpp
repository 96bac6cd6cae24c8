#pragma once

#include <string>

namespace potters {

/// What a model, posterior or checkpoint holds, as text or as JSON. Collective.
std::string describe_file(const std::string& path, bool as_json);

}  // namespace potters
