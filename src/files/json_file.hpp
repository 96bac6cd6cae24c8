#pragma once

#include <nlohmann/json.hpp>

#include <string>

#include "files/files.hpp"

namespace potters {

using Json = nlohmann::ordered_json;

/// Parses text from outside, with a bound on its depth. `origin` names it in errors.
Json parse_json(const std::string& text, const std::string& origin);
Json read_json(const fs::path& path);

/// Indented. Bytes that are not UTF-8, as file names can hold, are replaced.
std::string json_text(const Json& value);
void write_json(const fs::path& path, const Json& value);

}  // namespace potters
