#pragma once

#include <nlohmann/json.hpp>

#include <functional>
#include <optional>
#include <string>

#include "base/files/files.hpp"

namespace potters {

using Json = nlohmann::ordered_json;

template <typename Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

/// Parses text from outside, with a bound on its depth. `origin` names it in errors.
Json parse_json(const std::string& text, const std::string& origin);
Json read_json(const fs::path& path);
/// The same, but the objects in the top-level list `key` go to `take` one at a time, and are not kept.
Json stream_json(const fs::path& path, const std::string& key, const std::function<void(const Json&)>& take);

/// Applies `without_secrets` to every text in it.
void drop_secrets(Json& value);

/// Indented. Bytes that are not UTF-8, as file names can hold, are replaced.
std::string json_text(const Json& value);
void write_json(const fs::path& path, const Json& value);

}  // namespace potters
