#include "app/planning/study_costs.hpp"

#include "base/core/error.hpp"
#include "base/files/json_file.hpp"

namespace potters {

StudyCosts StudyCosts::read(const std::string& path) {
  const fs::path file = fs::is_directory(path) ? fs::path(path) / "study.json" : fs::path(path);
  const Json study = read_json(file);
  if (!study.is_object() || study.value("format", Json()) != "potters study")
    throw bad_input("{}: is not the record of a study by scaling.py", file.string());
  const Json costs = study.value("costs", Json());
  if (!costs.is_object() || costs.empty())
    throw bad_input("{}: has no costs yet; run `scaling.py collect` once a run has finished", file.string());
  const auto cost = [&](const char* name, double least) {
    constexpr double kAbsurd = 1e7;
    const Json value = costs.value(name, Json());
    if (!value.is_number() || value.get<double>() < least || value.get<double>() > kAbsurd)
      throw bad_input("{}: its costs have no usable {}", file.string(), name);
    return value.get<double>();
  };
  return {study.value("bound", Json()) == true, cost("fixed_seconds", 0),
          cost("core_seconds_per_pixel", 0),    cost("ranks", 1),
          cost("seconds_per_doubling", 0),      cost("bytes_read_per_pixel", 0),
          cost("bytes_written_per_pixel", 0)};
}

}  // namespace potters
