#include "geo/imagery/dates.hpp"

#include <chrono>

#include "base/core/error.hpp"
#include "base/core/text.hpp"

namespace potters {

std::optional<std::string> find_date(const std::string& text) {
  const auto is_digit = [&](std::size_t i) { return i < text.size() && text[i] >= '0' && text[i] <= '9'; };
  std::optional<std::string> earliest;
  for (std::size_t start = 0; start < text.size(); ++start) {
    if (!is_digit(start) || (start > 0 && is_digit(start - 1))) continue;
    std::string digits;
    for (std::size_t i = start; digits.size() < 8; ++i) {
      if ((digits.size() == 4 || digits.size() == 6) && i < text.size() && (text[i] == '-' || text[i] == '_')) ++i;
      if (!is_digit(i)) break;
      digits += text[i];
    }
    // The days of the year: .2021153T184500 in HLS, doy2021153 from AppEEARS, and .A2021153. in MODIS.
    const std::string_view before = std::string_view(text).substr(0, start);
    const bool by_day = before.ends_with("doy") || (digits.size() == 7 && before.ends_with(".A")) ||
                        (digits.size() == 7 && before.ends_with('.') && text.substr(start + 7, 1) == "T");
    if (by_day && digits.size() >= 7) {
      const std::chrono::sys_days new_year = std::chrono::year(std::stoi(digits.substr(0, 4))) / 1 / 1;
      const std::chrono::year_month_day day(new_year + std::chrono::days(std::stoi(digits.substr(4, 3)) - 1));
      digits = fmt::format("{:04}{:02}{:02}", int{day.year()}, unsigned{day.month()}, unsigned{day.day()});
    }
    if (digits.size() < 8) continue;
    const int number = std::stoi(digits);
    const std::chrono::year_month_day date{std::chrono::year(number / 10000),
                                           std::chrono::month(number / 100 % 100), std::chrono::day(number % 100)};
    if (date.ok() && number > 1950'00'00 && number < 2200'00'00) {
      const std::string day = fmt::format("{}-{:02}-{:02}", number / 10000, number / 100 % 100, number % 100);
      earliest = std::min(day, earliest.value_or(day));
    }
  }
  return earliest;
}

DateRange DateRange::parse(const std::string& text, const std::string& option) {
  const std::vector<std::string> ends = split(text, '/');
  DateRange range{std::string(trim(ends.front())), std::string(trim(ends.back()))};
  if (ends.size() > 2 || find_date(range.first) != range.first || find_date(range.last) != range.last ||
      range.first > range.last) {
    throw bad_input("{}: \"{}\" is not a range of dates such as 2024-06-01/2024-08-31", option, text);
  }
  return range;
}

}  // namespace potters
