#pragma once

#include <functional>
#include <string>
#include <vector>
#include "potters/options.hpp"

namespace potters {

/// A job's messages to its user, on standard error. Every rank keeps the warnings; only one prints. All but
/// the warnings may come from any thread.
class Log {
 public:
  /// Prints nothing.
  Log() = default;
  /// A quiet log prints only warnings, and not even those if `on_warning` is there to take them.
  Log(bool prints, const Execution& execution);

  void note(const std::string& message);
  /// Also kept for the summary and the report. A repeat is dropped.
  void warn(const std::string& text);
  /// Whether this is the rank that prints, and whether it shows a bar, as it does on a terminal.
  [[nodiscard]] bool prints() const { return prints_; }
  [[nodiscard]] bool has_bar() const { return prints_ && !quiet_ && terminal_; }
  /// In place of the last one.
  void draw_bar(double fraction, const std::string& status);
  void clear_bar();
  /// Whether there is an `on_progress`, and a call of it.
  [[nodiscard]] bool has_listener() const { return static_cast<bool>(on_progress_); }
  void tell(const JobProgress& progress) const noexcept;

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void print_line(const std::string& line);

  bool prints_ = false;
  bool quiet_ = true;
  std::function<void(const std::string&)> on_warning_;
  std::function<void(const JobProgress&)> on_progress_;
  bool terminal_ = false;
  bool bar_shown_ = false;
  std::vector<std::string> warnings_;
};

}  // namespace potters
