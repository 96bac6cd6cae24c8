#include "base/parallel/log.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>
#include <utility>

#include "base/core/text.hpp"

namespace potters {
namespace {

std::mutex printing;

}  // namespace

Log::Log(bool prints, const Execution& execution)
    : prints_(prints),
      quiet_(execution.quiet),
      on_warning_(execution.on_warning),
      on_progress_(execution.on_progress),
      terminal_(isatty(STDERR_FILENO) != 0) {}

void Log::note(const std::string& message) {
  if (!quiet_) print_line(without_secrets(message));
}

void Log::warn(const std::string& text) {
  const std::string message = without_secrets(text);
  if (std::ranges::count(warnings_, message) > 0) return;
  warnings_.push_back(message);
  prints_&& on_warning_ ? on_warning_(message) : print_line("warning: " + message);
}

void Log::draw_bar(double fraction, const std::string& status) {
  constexpr int kBarWidth = 16;
  const std::string bar(static_cast<int>(std::clamp(fraction, 0.0, 1.0) * kBarWidth), '#');
  const std::lock_guard lock(printing);
  std::fputs(fmt::format("\r[{:<{}}] {}\x1b[K", bar, kBarWidth, status).c_str(), stderr);
  bar_shown_ = true;
}

void Log::clear_bar() {
  const std::lock_guard lock(printing);
  if (std::exchange(bar_shown_, false)) std::fputs("\r\x1b[K", stderr);
}

void Log::tell(const JobProgress& progress) const noexcept {
  try {
    if (on_progress_) on_progress_(progress);
  } catch (...) {  // NOLINT(bugprone-empty-catch): it would end one rank alone.
  }
}

void Log::print_line(const std::string& line) {
  if (!prints_) return;
  const std::lock_guard lock(printing);
  // Not fmt::print, which throws: a log on a full disk must not end one rank alone.
  std::fputs(fmt::format("{}{}\n", bar_shown_ ? "\r\x1b[K" : "", line).c_str(), stderr);
  bar_shown_ = false;
}

}  // namespace potters
