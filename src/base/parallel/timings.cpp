#include "base/parallel/timings.hpp"

#include <algorithm>
#include <numeric>

namespace potters {

Spread Spread::over_ranks(const Communicator& comm, double mine) {
  const std::vector<double> all = comm.gather_all(std::vector{mine});
  const auto [least, most] = std::ranges::minmax(all);
  return {least, std::clamp(std::reduce(all.begin(), all.end()) / comm.size(), least, most), most};
}

std::vector<Spread> Timings::over_ranks(const Communicator& comm) const {
  std::vector<Spread> spreads;
  for (const double seconds : seconds_) spreads.push_back(Spread::over_ranks(comm, seconds));
  return spreads;
}

}  // namespace potters
