#pragma once

#include <optional>

#include "app/planning/study_costs.hpp"
#include "app/planning/trial.hpp"
#include "potters/options.hpp"

namespace potters {

/// The parts of a projected time, in seconds.
struct Forecast {
  double start = 0;
  double computing = 0;
  double network = 0;
  double file_system = 0;
  double scratch = 0;
  double unshared = 0;  ///< The part of `start` that is computing, and that more ranks do not shorten.

  [[nodiscard]] double total() const { return start + computing + network + file_system + scratch; }
};

/// What a run would take on a number of nodes. The partition and the memory are a run's own; the time is a
/// projection.
struct Sizing {
  int nodes = 0;
  int tile_size = 0;
  int tiles = 0;
  double imbalance = 0;
  int districts = 0;
  std::int64_t rank_bytes = 0;  ///< The peak memory of the fullest rank.
  std::int64_t halo_bytes = 0;  ///< The most that a rank sends in a sweep.
  std::int64_t checkpoint_bytes = 0;
  std::int64_t kept_bytes = 0;     ///< The most that the output folder holds while a run keeps its stages.
  std::int64_t scratch_bytes = 0;  ///< Of the fullest rank: what it may claim of its scratch disk,
  std::int64_t spilled_bytes = 0;  ///< and what it is likely to use.
  std::int64_t disk_bytes = 0;     ///< The most on all disks together, if the run keeps no stages.
  std::int64_t bytes_read = 0;     ///< By all ranks, scratch files included, as are the next two.
  std::int64_t bytes_written = 0;
  std::int64_t bytes_sent = 0;
  Forecast seconds;
  double core_hours = 0;
  bool fits = false;
};

/// The run to size.
struct PlannedRun {
  const Footprint& footprint;
  const Trial& trial;
  std::optional<StudyCosts> study;  ///< They take the place of the trial's times.
  RunShape shape;
  double opening_seconds = 0;  ///< Of the model and the inputs.
  bool has_labels = false;
  bool keeps_stages = false;
};

class Planner {
 public:
  /// With a `tile_size` of 0, each sizing takes the largest of the usual ones that balances well.
  Planner(const PlannedRun& run, const NodeShape& node, int tile_size)
      : run_(run),
        footprint_(run.footprint),
        trial_(run.trial),
        shape_(run.shape),
        node_(node),
        tile_size_(tile_size) {}

  [[nodiscard]] Sizing size(int nodes) const;
  /// The fewest nodes that hold the run with room to spare and finish it within `seconds`.
  [[nodiscard]] std::optional<Sizing> recommend(double seconds) const;

 private:
  [[nodiscard]] std::vector<Partition> partition(int ranks) const;
  [[nodiscard]] double computing_seconds(const Sizing& sizing) const;
  [[nodiscard]] Forecast forecast(const Sizing& sizing) const;
  [[nodiscard]] double sample_bytes() const;
  /// Given the bytes that all ranks spill, and that they send in a sweep.
  void count_bytes(Sizing& sizing, std::int64_t spilled, std::int64_t halos) const;

  const PlannedRun& run_;
  const Footprint& footprint_;
  const Trial& trial_;
  const RunShape& shape_;
  NodeShape node_;
  int tile_size_;
};

}  // namespace potters
