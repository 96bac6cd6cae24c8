#pragma once

#include <functional>
#include <span>

#include "base/parallel/communicator.hpp"

namespace potters {

/// Calls `take` with a rank's values, in any number of pieces and from any threads.
using ValueSource = std::function<void(const std::function<void(std::span<const float>)>& take)>;

/// The least value that at least `share` of all ranks' values do not exceed. The values are not negative, and some
/// rank has one. Exact, by selection on their bits: three passes over the source, which may throw. Collective.
float distributed_quantile(const Communicator& comm, double share, const ValueSource& source);

}  // namespace potters
