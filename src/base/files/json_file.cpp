#include "base/files/json_file.hpp"

#include <algorithm>
#include <fstream>
#include "base/core/error.hpp"
#include "base/core/unicode.hpp"

namespace potters {
namespace {

constexpr int kDeepest = 64;

/// Copying and printing a value are recursive, so its depth is checked before it is built.
bool too_deep(const std::string& text) {
  int depth = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '\\') ++i;
    if (c == '"') quoted = !quoted;
    if (!quoted && (c == '[' || c == '{') && ++depth > kDeepest) return true;
    if (!quoted && (c == ']' || c == '}')) --depth;
  }
  return false;
}

}  // namespace

Json parse_json(const std::string& text, const std::string& origin) {
  if (too_deep(text)) throw bad_input("{}: is nested too deeply to be what is expected", origin);
  try {
    return Json::parse(text);
  } catch (const Json::exception& error) {
    throw bad_input("{}: is not valid JSON: {:.200}", origin, error.what());
  }
}

Json read_json(const fs::path& path) {
  constexpr std::size_t kMostBytes = 1'000'000'000;
  return parse_json(decode_text(read_file(path, kMostBytes), "UTF-8").text, path.string());
}

Json stream_json(const fs::path& path, const std::string& key, const std::function<void(const Json&)>& take) {
  // A small file may be in any encoding.
  constexpr std::uintmax_t kMostBytesAtOnce = 1 << 20;
  std::error_code unknown;
  std::ifstream stream(path);
  if (fs::file_size(path, unknown) <= kMostBytesAtOnce || unknown || stream.peek() >= 0xfe || !stream) {
    Json whole = read_json(path);
    if (!whole.contains(key)) return whole;
    for (const Json& object : std::exchange(whole[key], Json::array())) take(object);
    return whole;
  }
  bool in_list = false;
  try {
    return Json::parse(stream, [&](int depth, Json::parse_event_t event, const Json& value) {
      if (depth > kDeepest) throw bad_input("{}: is nested too deeply to be what is expected", path.string());
      if (depth == 1 && event == Json::parse_event_t::key) in_list = value == key;
      const bool is_listed = in_list && depth == 2 && event == Json::parse_event_t::object_end;
      if (is_listed) take(value);
      return !is_listed;
    });
  } catch (const Json::exception& error) {
    throw bad_input("{}: is not valid JSON: {:.200}", path.string(), error.what());
  }
}

void drop_secrets(Json& value) {
  if (value.is_string()) value = without_secrets(value);
  if (value.is_structured()) std::ranges::for_each(value, drop_secrets);
}

std::string json_text(const Json& value) {
  return value.dump(1, ' ', false, Json::error_handler_t::replace) + '\n';
}

void write_json(const fs::path& path, const Json& value) { write_file(path, json_text(value)); }

}  // namespace potters
