#include "method/evidence/sampled_evidence.hpp"

#include <mutex>

#include "base/core/exact_sums.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"

namespace potters {

void for_each_sampled_block(const Communicator& comm, const Survey& survey, int most,
                            const std::function<void(const Window&)>& visit) {
  const std::vector<Window>& blocks = survey.sampled_blocks();
  const int taken = std::min(most, count(blocks));
  comm.agree([&] {
    parallel_for(taken, [&](int b) {
      const Window block = blocks[b * blocks.size() / taken].intersection(survey.extent());
      const TileId tile = survey.partition().grid().tile_at(block.x, block.y);
      if (std::max(0, survey.partition().owner(tile)) == comm.rank()) visit(block);
    });
  });
}

Opinion opinion_of(const Evidence& evidence, const Survey& survey, const Window& window) {
  const Observer& observer = evidence.observer();
  constexpr auto kDetail = Observer::Detail::descriptions;
  return evidence.opinion(observer.observe(survey.read(window.grown(observer.margin(kDetail))), kDetail));
}

double measure_disagreement(const Communicator& comm, const Survey& survey, const Evidence& evidence) {
  ExactSums sums(2);
  std::mutex mutex;
  for_each_sampled_block(comm, survey, tuning::kSampledBlocks / 8, [&](const Window& block) {
    const Opinion opinion = opinion_of(evidence, survey, block);
    double sum = 0;
    for (int p = 0; p < count(opinion.disagreement); ++p)
      sum += opinion.logits.valid[p] != 0 ? opinion.disagreement[p] : 0;
    const std::lock_guard lock(mutex);
    sums.add(0, sum);
    sums.add(1, opinion.logits.valid_pixels());
  });
  comm.sum(sums);
  return ratio(sums[0], sums[1]);
}

}  // namespace potters
