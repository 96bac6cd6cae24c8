#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/core/stopwatch.hpp"

namespace potters {

/// A job's messages to its user, on standard error. Every rank keeps the warnings; only one prints.
class Log {
 public:
  /// Prints nothing.
  Log() = default;
  /// A quiet log prints only warnings, and not even those if `on_warning` is there to take them.
  Log(bool prints, bool quiet, std::function<void(const std::string&)> on_warning = {});

  void note(const std::string& message);
  /// Also kept for the summary and the report. A repeat is dropped.
  void warn(const std::string& text);
  /// On a terminal, a bar that redraws in place; in a batch log, a plain line now and then.
  void progress(double fraction, const std::string& status);

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void print_line(const std::string& line);

  bool prints_ = false;
  bool quiet_ = true;
  std::function<void(const std::string&)> on_warning_;
  bool terminal_ = false;
  bool bar_shown_ = false;
  int progress_calls_ = 0;
  Stopwatch since_progress_;
  std::vector<std::string> warnings_;
};

}  // namespace potters
