#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace potters {

/// When a job will end. The stage under way is foretold from its own rate. Those to come are foretold from guesses,
/// which are scaled by how the guesses have fared for all the work that has been counted.
///
/// Times are seconds since the job's start.
class JobForecast {
 public:
  struct Outlook {
    std::string stage;
    double done = 0;  ///< The share of the whole job's time. It never falls.
    double seconds_left = 0;
  };

  /// The job is in the first of them.
  explicit JobForecast(const std::vector<std::string>& stages);

  /// For every stage of that name. The ratios between the guesses matter most.
  void expect(const std::string& stage, double seconds);
  /// Earlier attempts took so long.
  void follow(double seconds) { earlier_seconds_ = seconds; }
  /// Goes on to the next stage of that name, if there is one.
  void enter(const std::string& stage, double now);
  /// Starts on `units` of a stage's work, of which `spared` more need no doing. Returns false, and does nothing,
  /// unless that stage is under way.
  bool begin_count(const std::string& stage, double now, std::int64_t units, std::int64_t spared);
  /// With so many of those units done.
  [[nodiscard]] Outlook look(double now, std::int64_t counted);

 private:
  struct Stage {
    std::string name;
    double guess = 0;
  };

  std::vector<Stage> stages_;
  std::size_t current_ = 0;
  double entered_ = 0;
  double counting_since_ = 0;
  std::int64_t units_ = 0;
  double share_ = 1;            ///< Of the stage, that those units are.
  double real_seconds_ = 0;     ///< Of the counted stages that are over,
  double guessed_seconds_ = 0;  ///< and what was guessed for them.
  double earlier_seconds_ = 0;
  double looked_ = 0;  ///< When `done_` was last moved on, with the earlier attempts.
  double done_ = 0;
};

}  // namespace potters
