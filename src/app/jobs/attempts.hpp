#pragma once

#include "base/files/json_file.hpp"
#include "base/parallel/machine.hpp"
#include "base/parallel/progress.hpp"
#include "method/stages/checkpoints.hpp"

namespace potters {

/// What each attempt at a run has cost, kept beside its tiles.
class Attempts {
 public:
  /// Takes up the earlier ones. If the checkpoints are eager, this one is noted as it goes, so that it counts even
  /// if it is killed. All three must outlive it. Collective.
  Attempts(const Context& context, const Checkpoints& checkpoints, Progress& progress);
  ~Attempts();
  Attempts(const Attempts&) = delete;
  Attempts& operator=(const Attempts&) = delete;

  /// Notes this one as stopped. Collective, as is the next.
  void stop();
  /// Ends this one, and returns the summary's `attempts` and their sums.
  [[nodiscard]] Json finish();

 private:
  /// The ranks that are `asked` stand for all.
  [[nodiscard]] Json with_own(const char* end, const Communicator& asked) const;
  [[nodiscard]] Json with_own(const char* end) const;
  void save(const Json& all) const;

  const Context& context_;
  Progress& progress_;
  fs::path file_;
  Json earlier_ = Json::array();
  FileTraffic at_start_ = file_traffic();
};

}  // namespace potters
