#pragma once

#include <array>
#include <mutex>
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

  /// Of each of this rank's figures. Two allreduces.
  static std::vector<Spread> over_ranks(const Communicator& comm, std::span<const double> mine);
};

/// In the order of kPhaseNames.
using PhaseSeconds = std::array<double, kPhaseNames.size()>;

/// One rank's seconds in each phase. Any threads may use it at once.
class Timings {
 public:
  /// Adds the time for which it lives.
  class Scope {
   public:
    Scope(Timings& timings, Phase phase);
    ~Scope();
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    friend class Timings;
    Timings& timings_;
    Phase phase_;
    Stopwatch watch_;
  };

  void add(Phase phase, double seconds);
  [[nodiscard]] Scope measure(Phase phase) { return {*this, phase}; }

  /// With the phases that are under way. The total is the time since this was made.
  [[nodiscard]] PhaseSeconds so_far() const;
  [[nodiscard]] double operator[](Phase phase) const { return so_far()[static_cast<int>(phase)]; }

 private:
  mutable std::mutex mutex_;
  PhaseSeconds seconds_{};
  std::vector<const Scope*> running_;
  Stopwatch clock_;
};

}  // namespace potters
