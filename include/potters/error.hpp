#pragma once

#include <stdexcept>
#include <string>

#include "potters/export.hpp"

namespace potters {

/// Why a job ended early. The values are the program's exit statuses.
enum class Status { done = 0, failed = 1, bad_input = 2, interrupted = 75 };

/// What every job throws. The message names the file and the cause.
class POTTERS_API Error : public std::runtime_error {
 public:
  Error(Status status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] Status status() const { return status_; }

 private:
  Status status_;
};

}  // namespace potters
