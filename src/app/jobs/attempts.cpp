#include "app/jobs/attempts.hpp"

#include <cmath>
#include <fstream>

#include "base/core/numbers.hpp"
#include "base/core/side_file.hpp"

namespace potters {
namespace {

constexpr const char* kAttemptsFile = "attempts.json";

bool is_attempt(const Json& attempt) {
  const auto has = [&](const char* key) {
    return attempt.contains(Json::json_pointer(key)) && attempt[Json::json_pointer(key)].is_number();
  };
  return std::ranges::all_of(std::array{"/seconds/total", "/ranks", "/threads", "/bytes_read", "/bytes_written"},
                             has);
}

}  // namespace

Attempts::Attempts(const Context& context, const Checkpoints& checkpoints, Progress& progress)
    : context_(context), progress_(progress) {
  if (checkpoints.tile_folder().empty()) return;
  file_ = checkpoints.tile_folder() / kAttemptsFile;
  const fs::path kept = checkpoints.kept_earlier(kAttemptsFile);
  std::string text;
  context.comm.on_root([&] { std::getline(std::ifstream(kept), text, '\0'); });
  context.comm.broadcast(text, 0);
  // A lost node may have spoilt it, which is no reason to lose the map.
  const Json listed = Json::parse(text, nullptr, false);
  double seconds = 0;
  for (const Json& attempt : listed.is_array() ? listed : Json::array()) {
    if (!is_attempt(attempt)) continue;
    earlier_.push_back(attempt);
    seconds += attempt["seconds"]["total"].get<double>();
  }
  progress.follow(seconds);
  if (checkpoints.is_eager()) progress.repeat([this] { save(with_own("killed", Communicator())); });
}

Attempts::~Attempts() { progress_.repeat({}); }

Json Attempts::with_own(const char* end, const Communicator& asked) const {
  const int ranks = context_.comm.size();
  const FileTraffic now = file_traffic();
  const PhaseSeconds seconds = context_.timings.so_far();
  const std::vector<Spread> times = Spread::over_ranks(asked, seconds);
  const std::vector<Spread> bytes = Spread::over_ranks(
      asked, std::array{ratio(now.read - at_start_.read, 1), ratio(now.written - at_start_.written, 1)});
  Json own{{"end", end}, {"ranks", ranks}, {"threads", context_.execution.threads}};
  own["bytes_read"] = std::llround(bytes[0].mean * ranks);
  own["bytes_written"] = std::llround(bytes[1].mean * ranks);
  for (std::size_t p = 0; p < seconds.size(); ++p) own["seconds"][std::string(kPhaseNames[p])] = times[p].most;
  Json all = earlier_;
  all.push_back(own);
  return all;
}

Json Attempts::with_own(const char* end) const {
  progress_.repeat({});
  return with_own(end, context_.comm);
}

void Attempts::save(const Json& all) const {
  std::error_code ignored;
  fs::create_directories(file_.parent_path(), ignored);
  update_side_file(file_, all.dump());
}

void Attempts::stop() {
  const Json all = with_own("stopped");
  if (context_.comm.is_root() && !file_.empty()) save(all);
}

Json Attempts::finish() {
  const Json all = with_own("finished");
  double core_seconds = 0;
  std::int64_t read = 0;
  std::int64_t written = 0;
  for (const Json& attempt : all) {
    core_seconds += attempt["seconds"]["total"].get<double>() * attempt["ranks"].get<double>() *
                    attempt["threads"].get<double>();
    read += attempt["bytes_read"].get<std::int64_t>();
    written += attempt["bytes_written"].get<std::int64_t>();
  }
  return {{"attempts", all}, {"core_hours", core_seconds / 3600}, {"bytes_read", read}, {"bytes_written", written}};
}

}  // namespace potters
