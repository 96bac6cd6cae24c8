#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "base/core/stopwatch.hpp"
#include "base/parallel/communicator.hpp"

namespace potters {

/// The phases of a run. `compute`, `halo_wait` and `allreduce` are the parts of `sweeps`.
enum class Phase {
  train,
  read,
  prepare,
  posterior,
  evidence,
  sweeps,
  compute,
  halo_wait,
  allreduce,
  checkpoint,
  write,
  total
};
inline constexpr std::array<std::string_view, 12> kPhaseNames{"train",     "read",       "prepare", "posterior",
                                                              "evidence",  "sweeps",     "compute", "halo_wait",
                                                              "allreduce", "checkpoint", "write",   "total"};

/// How a figure varies over the ranks.
struct Spread {
  double least = 0;
  double mean = 0;
  double most = 0;

  /// Collective.
  static Spread over_ranks(const Communicator& comm, double mine);
};

/// One rank's seconds in each phase.
class Timings {
 public:
  void add(Phase phase, double seconds) { seconds_[static_cast<int>(phase)] += seconds; }
  [[nodiscard]] double operator[](Phase phase) const { return seconds_[static_cast<int>(phase)]; }

  /// Adds the time until the returned object is destroyed.
  [[nodiscard]] auto measure(Phase phase) {
    struct Scope {
      Timings& timings;
      Phase phase;
      Stopwatch watch;
      ~Scope() { timings.add(phase, watch.seconds()); }
    };
    return Scope{*this, phase, {}};
  }

  /// In the order of kPhaseNames. Collective.
  [[nodiscard]] std::vector<Spread> over_ranks(const Communicator& comm) const;

 private:
  std::array<double, kPhaseNames.size()> seconds_{};
};

}  // namespace potters
