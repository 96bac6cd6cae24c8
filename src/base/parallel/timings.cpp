#include "base/parallel/timings.hpp"

#include <algorithm>

namespace potters {

std::vector<Spread> Spread::over_ranks(const Communicator& comm, std::span<const double> mine) {
  std::vector<double> extremes;
  for (const double figure : mine) extremes.insert(extremes.end(), {-figure, figure});
  comm.keep_largest(extremes);
  ExactSums sums(mine.size());
  sums.add(0, mine);
  comm.sum(sums);
  std::vector<Spread> spreads;
  for (std::size_t i = 0; i < mine.size(); ++i) {
    const double least = -extremes[2 * i];
    const double most = extremes[2 * i + 1];
    spreads.push_back({least, std::clamp(sums[i] / comm.size(), least, most), most});
  }
  return spreads;
}

Timings::Scope::Scope(Timings& timings, Phase phase) : timings_(timings), phase_(phase) {
  const std::lock_guard lock(timings_.mutex_);
  timings_.running_.push_back(this);
}

Timings::Scope::~Scope() {
  const std::lock_guard lock(timings_.mutex_);
  std::erase(timings_.running_, this);
  timings_.seconds_[static_cast<int>(phase_)] += watch_.seconds();
}

void Timings::add(Phase phase, double seconds) {
  const std::lock_guard lock(mutex_);
  seconds_[static_cast<int>(phase)] += seconds;
}

PhaseSeconds Timings::so_far() const {
  const std::lock_guard lock(mutex_);
  PhaseSeconds seconds = seconds_;
  for (const Scope* scope : running_) seconds[static_cast<int>(scope->phase_)] += scope->watch_.seconds();
  seconds[static_cast<int>(Phase::total)] = clock_.seconds();
  return seconds;
}

}  // namespace potters
