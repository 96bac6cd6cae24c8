#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/core/stopwatch.hpp"

namespace potters {

/// What one rank has spent in one stage of a job.
struct StageCost {
  std::string stage;
  double seconds = 0;
  double halo_wait = 0;       ///< The seconds in messages between neighbours,
  double reduction_wait = 0;  ///< and in collectives, which is mostly the wait for the slowest rank.
  std::int64_t messages = 0;  ///< Those that it has sent to neighbours.
  std::int64_t message_bytes = 0;
  std::int64_t collectives = 0;  ///< Each step of a routed one counts.
  std::int64_t collective_bytes = 0;
};

/// One rank's costs in each stage. The first that a thread makes keeps the account of that thread's messages and
/// stages, for as long as it lives; see stretches.hpp.
class Ledger {
 public:
  Ledger();
  ~Ledger();
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;

  /// Null if this thread has none.
  static Ledger* current();

  void enter(const std::string& stage);
  [[nodiscard]] StageCost& present() { return stages_.back(); }
  /// In the order in which they were entered, with the one that is under way.
  [[nodiscard]] std::vector<StageCost> so_far() const;

 private:
  std::vector<StageCost> stages_{{"start"}};
  Stopwatch in_stage_;
};

}  // namespace potters
