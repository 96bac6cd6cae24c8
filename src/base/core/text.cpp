#include "base/core/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>

namespace potters {
namespace {

constexpr std::array<std::string_view, 6> kSpaces{" ", "\t", "\r", "\n", "\u00a0", "\u202f"};

bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7f; }

}  // namespace

std::string_view trim(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

std::optional<double> parse_number(std::string_view text) {
  text = trim(text);
  for (const std::string_view minus : {"\u2212", "\u2013"}) {  // As typeset, and as word processors correct it.
    if (!text.starts_with(minus) || text.substr(minus.size()).starts_with(minus.front())) continue;
    return parse_number('-' + std::string(text.substr(minus.size())));
  }
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
  const std::size_t exponent = text.find_first_of("eE");
  if (exponent != std::string_view::npos && text.find_first_of("+-", exponent) == std::string_view::npos &&
      text.find('.') == std::string_view::npos)
    return std::nullopt;
  const auto value = parse_number(text);
  if (!value || *value != std::floor(*value) || std::abs(*value) > 0x1p53) return std::nullopt;
  return static_cast<std::int64_t>(*value);
}

std::string format_bytes(double bytes) {
  for (const char* unit : {"B", "kB", "MB", "GB", "TB"}) {
    if (bytes < 999.5) return fmt::format("{:.3g} {}", bytes, unit);
    bytes /= 1000;
  }
  return fmt::format("{:.3g} PB", bytes);
}

std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(c));
    } else {
      result += is_control(c) ? ' ' : c;
    }
  }
  return result;
}

std::string quote_csv(std::string_view text) {
  const bool formula = text.find_first_of("=+-@\t\r") == 0 && !parse_number(text);
  if (!formula && text.find_first_of(",;\"\r\n") == std::string_view::npos) return std::string(text);
  std::string result = formula ? "\"'" : "\"";
  for (const char c : text) result.append(c == '"' ? 2 : 1, c);
  return result + '"';
}

std::string quote_shell(std::string_view text) {
  const auto plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-./:=,+").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, plain)) return std::string(text);
  std::string result = "'";
  for (const char c : text) result += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return result + '\'';
}

std::string quote_toml(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result += is_control(c) ? fmt::format("\\u{:04x}", static_cast<int>(c)) : std::string(1, c);
  }
  return result + '"';
}

std::string without_secrets(std::string text) {
  for (const std::string_view mark : {"://", "/vsicurl"}) {
    for (std::size_t start = 0; (start = text.find(mark, start)) != std::string::npos;) {
      start += mark.size();
      std::string link = text.substr(start, text.find_first_of(" \t\n\"'`<>", start) - start);
      if (link.ends_with(':') || link.ends_with(';') || link.ends_with(',')) link.pop_back();
      const std::size_t length = link.size();
      if (const std::size_t query = link.find('?'); query != std::string::npos)
        link = link.substr(0, query) + "?...";
      if (const std::size_t at = link.rfind('@', link.find('/')); at != std::string::npos)
        link.replace(0, at, "...");
      text.replace(start, length, link);
    }
  }
  // As in PG:"host=... password=...", and GDAL's other names for databases and services.
  for (const std::string_view key : {"password", "passwd", "pwd", "token", "secret", "api_key", "apikey"}) {
    const auto same = [](unsigned char a, unsigned char b) { return std::tolower(a) == b; };
    for (auto at = text.begin(); (at = std::search(at, text.end(), key.begin(), key.end(), same)) != text.end();) {
      std::size_t start = at - text.begin() + key.size();
      if (text.compare(start, 1, "=") == 0 && text.find(':') < start) {
        const bool is_quoted = text.compare(++start, 1, "'") == 0;
        start += is_quoted ? 1 : 0;
        text.replace(start, text.find_first_of(is_quoted ? "'" : " \t\n\",;", start) - start, "...");
      }
      at = text.begin() + static_cast<std::ptrdiff_t>(start);
    }
  }
  return text;
}

}  // namespace potters
