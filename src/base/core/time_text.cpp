#include "base/core/time_text.hpp"

#include <array>

namespace potters {

namespace {

std::string calendar_text(std::tm* (*take_apart)(const std::time_t*, std::tm*), std::time_t time,
                          const char* format) {
  std::tm parts{};
  std::array<char, 32> text{};
  std::strftime(text.data(), text.size(), format, take_apart(&time, &parts));
  return text.data();
}

}  // namespace

std::string local_time_text(std::time_t time, const char* format) {
  return calendar_text(localtime_r, time, format);
}

std::string utc_text(std::time_t time, const char* format) { return calendar_text(gmtime_r, time, format); }

}  // namespace potters
