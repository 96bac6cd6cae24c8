#include "method/series/tile_pass.hpp"

#include "base/core/numbers.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/stretches.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

void run_on_tiles(const Communicator& comm, const Partition& tiles, const char* stage,
                  const std::function<void(Pipeline&)>& build) {
  enter_stage(stage);
  Pool<Pipeline> pipelines([&] {
    Pipeline pipeline;
    build(pipeline);
    return pipeline;
  });
  const Pass pass(stage, count(tiles.own()));
  comm.agree([&] {
    parallel_for(count(tiles.own()), [&](int t) {
      pipelines.borrow()->run(tiles.window(t), t);
      pass.advance();
    });
  });
}

}  // namespace potters
