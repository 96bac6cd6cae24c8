#pragma once

#include <string>

namespace potters {

/// Writes a run's report.html anew, to `out` if that is not empty. Collective.
void write_report(const std::string& run, const std::string& out);

}  // namespace potters
