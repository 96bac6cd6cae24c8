#pragma once

#include <string>

namespace potters {

/// What a model, posterior or checkpoint holds, as text or as JSON. Collective.
std::string describe_file(const std::string& path, bool as_json);

/// Writes a run's report.html anew, to `out` if that is not empty. Collective.
void write_report(const std::string& run, const std::string& out);

}  // namespace potters
