#include "app/jobs/finished_run.hpp"

#include <set>

#include "app/jobs/summary.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"

namespace potters {
namespace {

std::string key_text(std::uint64_t key) { return fmt::format("{:016x}", key); }

/// Of the names and sizes of a run's rasters.
std::uint64_t stamp_of_outputs(const fs::path& folder) {
  std::set<fs::path> files;
  std::error_code absent;
  for (const fs::path name : map_file_names()) {
    if (name.extension() == ".tif") files.insert(name);
    for (const fs::path& part : fs::directory_iterator(folder / name, absent)) {
      if (part.extension() == ".tif") files.insert(name / part.filename());
    }
  }
  Checksum stamp;
  for (const fs::path& file : files) {
    const std::uintmax_t size = fs::file_size(folder / file, absent);
    if (!absent) stamp.add(file.string()).add(std::vector{size});
  }
  return stamp.value();
}

/// The summary and the assessment; empty unless the run is that job's, and whole.
std::string records_of(const fs::path& folder, const JobKeys& keys, bool is_assessed) {
  try {
    const RunRecord record = RunRecord::read(folder);
    const RunKeys stored = record.keys.value_or(RunKeys());
    const auto is_own = [&](const std::string& text, std::uint64_t key) {
      return key != 0 && text == key_text(key);
    };
    if ((!is_own(stored.files, keys.files) && !is_own(stored.contents, keys.contents)) ||
        !is_own(stored.outputs, stamp_of_outputs(folder)) || !fs::exists(folder / "report.html"))
      return "";
    return json_text({record.json(), is_assessed ? read_json(folder / "assessment.json") : Json()});
  } catch (const Error&) {
    return "";
  }
}

}  // namespace

RunKeys describe_keys(const JobKeys& keys, const fs::path& folder) {
  return {key_text(keys.files), key_text(keys.contents), key_text(stamp_of_outputs(folder))};
}

std::optional<Map> finished_map(const Communicator& comm, const fs::path& folder, const JobKeys& keys,
                                bool is_assessed) {
  std::string text;
  comm.on_root([&] { text = records_of(folder, keys, is_assessed); });
  comm.broadcast(text, 0);
  if (text.empty()) return std::nullopt;
  const Json records = Json::parse(text);
  Map map = RunRecord::from(records.front(), folder).map();
  if (is_assessed) map.accuracy = to_accuracy(records.back());
  return map;
}

}  // namespace potters
