#pragma once

#include "method/records/robust_model.hpp"
#include "method/records/zoning.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// Finds where an image departs from the alignment `usual`, and fits an alignment to each such zone. The land that
/// shows no clear shift is one zone, and if that is all, it has the alignment `whole`. Every rank searches the
/// districts that it holds, and each zone's sums meet on one rank. The result is empty but on the root. Collective.
Zoning find_zones(const Communicator& comm, const Survey& image, const RobustModel& robust, const Alignment& usual,
                  const Alignment& whole);

}  // namespace potters
