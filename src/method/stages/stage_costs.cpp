#include "method/stages/stage_costs.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"

namespace potters {

std::vector<std::string> mapping_stages() {
  return {"survey", "inputs", "fit", "evidence", "sweeps", "maps", "assembly"};
}

// Nanoseconds a pixel on one core with AVX2, as measured on the scenes of docs/performance.md.
void expect_stages(const RunShape& shape, std::int64_t pixels, std::int64_t spilled_bytes) {
  constexpr double kDiskPasses = spilled_passes(5);  // At a byte a nanosecond.
  const double seconds = 1e-9 * ratio(pixels, shape.threads);
  const int classes = shape.contents.classes;
  const double densities = shape.gaussians * (1.5 + 0.018 * shape.dimensions * shape.dimensions);
  const bool robust = shape.preset == Preset::robust;
  const double evidence = robust ? 110 + densities : 5.0 * shape.bands;
  const double sweep = shape.preset == Preset::published ? 60 * (3 + densities / 2) : 15 + 7.5 * classes;
  const double maps = 15 + 3 * classes + (shape.writes_all ? 20 + 4 * classes : 0) +
                      (shape.writes_probabilities ? 12 * classes : 0);
  Progress::expect("survey", seconds * (10 + 12 * shape.bands));
  Progress::expect("inputs", seconds * 1e9 * kLayingSeconds * shape.other_inputs);
  Progress::expect("fit", seconds * (robust ? kSearchShare * evidence : 0));
  Progress::expect("evidence", seconds * evidence * (1 + kInputShare * shape.other_inputs));
  Progress::expect("sweeps", seconds * sweep + 1e-9 * kDiskPasses * static_cast<double>(spilled_bytes));
  Progress::expect("maps", seconds * maps);
  Progress::expect("assembly", seconds * maps / 10);
  Progress::expect("report", seconds * 10 * shape.other_inputs);
}

}  // namespace potters
