#pragma once

#include <atomic>
#include <condition_variable>
#include <filesystem>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "base/core/stopwatch.hpp"
#include "base/parallel/forecast.hpp"
#include "base/parallel/log.hpp"

namespace potters {

/// Tells how far a job is, for as long as it lives: as a bar on a terminal or as lines in a log, and in a file.
///
/// The root speaks for all ranks, since their shares are even, so it costs no message. It does so from a thread of
/// its own, so that no long call can silence it. A process runs one job at a time, and the job's parts reach its
/// Progress through the static functions and Pass.
class Progress {
 public:
  /// `stages` are the job's, in their order. `file` may be empty; it is removed at the end.
  Progress(Log& log, std::filesystem::path file, const std::vector<std::string>& stages);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// The file for a job that writes a folder, and for one that writes a file. Empty for an empty name.
  static std::filesystem::path in_folder(const std::filesystem::path& folder);
  static std::filesystem::path beside(const std::filesystem::path& file);

  /// Takes the running job on to the next stage of that name, if there is such a job and stage.
  static void enter(const std::string& stage);
  /// A guess at the seconds of a stage, likewise; see JobForecast::expect.
  static void expect(const std::string& stage, double seconds);
  /// The same for a stage that takes one thread so many nanoseconds for each of this rank's pixels.
  static void expect(const std::string& stage, double pixels, double nanoseconds);
  /// Earlier attempts took so many seconds, which count as done.
  void follow(double seconds);
  /// Has its thread call `task` every few seconds, on the root. What that throws is dropped. The task
  /// before it has ended when this returns.
  void repeat(std::function<void()> task);

 private:
  friend class Pass;

  void keep_telling();
  /// The mutex is held.
  [[nodiscard]] JobForecast::Outlook outlook();
  void write(const JobForecast::Outlook& outlook) const;

  Log& log_;
  std::filesystem::path file_;
  Stopwatch clock_;
  JobForecast forecast_;
  std::atomic<std::int64_t> counted_ = 0;
  std::function<void()> task_;
  std::mutex task_mutex_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool is_over_ = false;
  std::thread thread_;
};

/// Counts this rank's work for the running job, if that is in the stage of that name.
class Pass {
 public:
  /// There are `units` of work. Earlier attempts have done `spared` more.
  Pass(const std::string& stage, std::int64_t units, std::int64_t spared = 0);

  /// From any thread.
  void advance(std::int64_t units = 1) const {
    if (progress_ != nullptr) progress_->counted_ += units;
  }

 private:
  Progress* progress_ = nullptr;
};

}  // namespace potters
