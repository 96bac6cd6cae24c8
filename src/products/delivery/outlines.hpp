#pragma once

#include <functional>

#include "geo/output/polygon_file.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

/// Traces every patch of a map as a valid polygon. All ranks and threads trace tiles, and the root joins what
/// crosses their borders and calls `take`, in an order that does not depend on the ranks. Collective.
void trace_patches(const Communicator& comm, const RunFolder& run,
                   const std::function<void(const TracedPatch&)>& take);

}  // namespace potters
