#include "base/parallel/timings.hpp"

#include <algorithm>
#include <numeric>

namespace potters {

Spread Spread::over_ranks(const Communicator& comm, double mine) {
  const std::vector<double> all = comm.gather_all(std::vector{mine});
  const auto [least, most] = std::ranges::minmax(all);
  return {least, std::clamp(std::reduce(all.begin(), all.end()) / comm.size(), least, most), most};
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
