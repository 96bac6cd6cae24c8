#pragma once

#include <ctime>
#include <string>

namespace potters {

/// A time in strftime's `format`, by this machine's clock or in UTC.
std::string local_time_text(std::time_t time, const char* format);
std::string utc_text(std::time_t time, const char* format);

}  // namespace potters
