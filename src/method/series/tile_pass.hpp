#pragma once

#include <functional>

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "base/pipeline/pipeline.hpp"

namespace potters {

/// Enters a stage, and takes this rank's tiles through a pipeline for each thread, with their indices as keys.
/// Collective.
void run_on_tiles(const Communicator& comm, const Partition& tiles, const char* stage,
                  const std::function<void(Pipeline&)>& build);

}  // namespace potters
