#pragma once

#include <optional>
#include <string>

namespace potters {

/// Whole days, both ends included, as YYYY-MM-DD, which sorts as text.
struct DateRange {
  std::string first;
  std::string last;

  /// From "YYYY-MM-DD/YYYY-MM-DD", or one day. Throws, naming the option.
  static DateRange parse(const std::string& text, const std::string& option);
  [[nodiscard]] bool contains(const std::string& day) const { return day >= first && day <= last; }
};

/// The earliest real date in a text, written as YYYY-MM-DD or YYYYMMDD: a scene is taken before it is processed or
/// downloaded.
std::optional<std::string> find_date(const std::string& text);

}  // namespace potters
