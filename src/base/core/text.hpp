#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace potters {

/// Without the white space, no-break spaces included, at either end.
std::string_view trim(std::string_view text);

std::vector<std::string> split(std::string_view text, char separator);

/// The finite number that the whole of `text` spells, if any.
std::optional<double> parse_number(std::string_view text);
/// Likewise for a whole number. "3.0" and "1e+05" count, as programs write them, but not "91E0", which is a name.
std::optional<std::int64_t> parse_integer(std::string_view text);

/// "1.5 GB"
std::string format_bytes(double bytes);

/// With "..." for the query and the password of each link in a text, where a signed link's token lies, and for the
/// password of a database.
std::string without_secrets(std::string text);

/// Quoting, so that a user's text stays text.
std::string escape_markup(std::string_view text);  ///< For HTML and XML, in content and attributes.
std::string quote_csv(std::string_view text);      ///< Also disarms spreadsheet formulas.
std::string quote_shell(std::string_view text);
std::string quote_toml(std::string_view text);

}  // namespace potters
