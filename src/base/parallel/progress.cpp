#include "base/parallel/progress.hpp"

#include <fmt/format.h>

#include <ctime>

#include "base/core/side_file.hpp"
#include "base/core/time_text.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

std::atomic<Progress*> running_job = nullptr;

std::string duration_text(double seconds) {
  return seconds < 100    ? fmt::format("{:.0f} s", seconds)
         : seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                          : fmt::format("{:.1f} h", seconds / 3600);
}

std::string outlook_text(const JobForecast::Outlook& outlook) {
  return fmt::format("{}: {}% of the job done, about {} left", outlook.stage, static_cast<int>(100 * outlook.done),
                     duration_text(outlook.seconds_left));
}

}  // namespace

Progress::Progress(Log& log, std::filesystem::path file, const std::vector<std::string>& stages)
    : log_(log), file_(std::move(file)), forecast_(stages) {
  Progress* none = nullptr;
  if (!log.prints() || !running_job.compare_exchange_strong(none, this)) return;
  try {
    thread_ = std::thread([this] { keep_telling(); });
  } catch (const std::exception&) {
    running_job = nullptr;  // The job can do without.
  }
}

Progress::~Progress() {
  if (!thread_.joinable()) return;
  running_job = nullptr;
  std::unique_lock lock(mutex_);
  is_over_ = true;
  lock.unlock();
  wake_.notify_one();
  thread_.join();
  log_.clear_bar();
  std::error_code absent;
  if (!file_.empty()) std::filesystem::remove(file_, absent);
}

std::filesystem::path Progress::in_folder(const std::filesystem::path& folder) {
  return folder.empty() ? folder : folder / "progress.json";
}

std::filesystem::path Progress::beside(const std::filesystem::path& file) {
  return file.empty() ? file : std::filesystem::path(file.string() + ".progress.json");
}

void Progress::enter(const std::string& stage) {
  Progress* job = running_job;
  if (job == nullptr) return;
  const std::lock_guard lock(job->mutex_);
  job->forecast_.enter(stage, job->clock_.seconds());
  if (!job->log_.has_bar() && !job->log_.has_listener()) return;
  const JobForecast::Outlook now = job->outlook();
  job->log_.tell({now.stage, now.done, now.seconds_left});
  if (job->log_.has_bar()) job->log_.draw_bar(now.done, outlook_text(now));
}

void Progress::expect(const std::string& stage, double seconds) {
  Progress* job = running_job;
  if (job == nullptr) return;
  const std::lock_guard lock(job->mutex_);
  job->forecast_.expect(stage, seconds);
}

void Progress::expect(const std::string& stage, double pixels, double nanoseconds) {
  expect(stage, 1e-9 * nanoseconds * pixels / thread_count());
}

void Progress::follow(double seconds) {
  const std::lock_guard lock(mutex_);
  forecast_.follow(seconds);
}

void Progress::repeat(std::function<void()> task) {
  const std::lock_guard lock(task_mutex_);
  task_ = std::move(task);
}

JobForecast::Outlook Progress::outlook() { return forecast_.look(clock_.seconds(), counted_); }

void Progress::keep_telling() {
  constexpr double kLineSeconds = 20;
  constexpr double kFileSeconds = 3;
  Stopwatch since_line;
  Stopwatch since_file;
  std::unique_lock lock(mutex_);
  while (!wake_.wait_for(lock, std::chrono::milliseconds(200), [this] { return is_over_; })) {
    try {
      const JobForecast::Outlook now = outlook();
      log_.tell({now.stage, now.done, now.seconds_left});
      lock.unlock();
      if (log_.has_bar()) {
        log_.draw_bar(now.done, outlook_text(now));
      } else if (since_line.seconds() >= kLineSeconds) {
        since_line.lap();
        log_.note(
            fmt::format("[{}] {}", local_time_text(std::time(nullptr), "%Y-%m-%d %H:%M:%S"), outlook_text(now)));
      }
      // A short job is worth a closer look.
      if (since_file.seconds() >= std::min(kFileSeconds, clock_.seconds() / 50)) {
        since_file.lap();
        write(now);
        const std::lock_guard running(task_mutex_);
        if (task_) task_();
      }
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): telling of a job must not end it.
    }
    if (!lock.owns_lock()) lock.lock();
  }
}

void Progress::write(const JobForecast::Outlook& outlook) const {
  if (file_.empty()) return;
  update_side_file(file_, fmt::format("{{\"stage\": \"{}\", \"done\": {:.4f}, \"seconds_left\": {:.1f}}}\n",
                                      outlook.stage, outlook.done, outlook.seconds_left));
}

Pass::Pass(const std::string& stage, std::int64_t units, std::int64_t spared) {
  Progress* job = running_job;
  if (job == nullptr) return;
  const std::lock_guard lock(job->mutex_);
  if (!job->forecast_.begin_count(stage, job->clock_.seconds(), units, spared)) return;
  job->counted_ = 0;
  progress_ = job;
}

}  // namespace potters
