#pragma once

#include <fmt/format.h>

#include <exception>
#include <utility>

#include "base/core/text.hpp"
#include "potters/error.hpp"

namespace potters {

/// A fault in the user's files or options.
template <typename... Args>
[[nodiscard]] Error bad_input(fmt::format_string<Args...> format, Args&&... args) {
  return {Status::bad_input, without_secrets(fmt::format(format, std::forward<Args>(args)...))};
}

/// Bad input that a job with many files may be able to do without.
struct MissingFile : Error {
  explicit MissingFile(const std::string& message) : Error(Status::bad_input, without_secrets(message)) {}
};

/// A fault of the machine: a full disk, too little memory, a server that is down.
template <typename... Args>
[[nodiscard]] Error failure(fmt::format_string<Args...> format, Args&&... args) {
  return {Status::failed, without_secrets(fmt::format(format, std::forward<Args>(args)...))};
}

/// Like `assert`, but it stays in a release: for cheap invariants whose breach would spoil a map in silence.
#define POTTERS_CHECK(condition) \
  ((condition)                   \
       ? void()                  \
       : throw ::potters::failure("{}:{}: a fault in potters: {} is false", __FILE__, __LINE__, #condition))

/// Throws unless an option's value lies in a closed range.
inline void require_range(const char* option, double value, double least, double most) {
  if (!(value >= least && value <= most))
    throw bad_input("{}: {} is not between {} and {}", option, value, least, most);
}

/// Any exception, as the Error that the user should see.
[[nodiscard]] inline Error as_error(const std::exception& exception) {
  if (const auto* error = dynamic_cast<const Error*>(&exception))
    return {error->status(), without_secrets(error->what())};
  if (dynamic_cast<const std::bad_alloc*>(&exception) != nullptr) return failure("out of memory");
  return failure("{}", exception.what());
}

}  // namespace potters
