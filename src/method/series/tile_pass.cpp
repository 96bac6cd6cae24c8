#include "method/series/tile_pass.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/stretches.hpp"
#include "method/evidence/sampled_evidence.hpp"

namespace potters {

void run_on_tiles(const Communicator& comm, const Partition& tiles, const char* stage,
                  const std::function<void(Pipeline&)>& build) {
  enter_stage(stage);
  const Pass pass(stage, count(tiles.own()));
  run_pipelines(comm, tiles.windows(), build, &pass);
}

}  // namespace potters
