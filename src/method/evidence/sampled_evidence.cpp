#include "method/evidence/sampled_evidence.hpp"

#include <numeric>

#include "base/core/exact_sums.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/records/tuning.hpp"

namespace potters {

GapModel gap_model_of(const TrainedModel& model, const Survey& survey) {
  return {model.projection, model.robust->band_covariance,
          survey.has_gaps() ? common_patterns(survey.sample(), model.projection.used_bands())
                            : std::set<MissingBands>()};
}

std::vector<Window> own_sampled_blocks(const Survey& survey, int most) {
  return own_sampled_blocks(survey.sampled_blocks(), survey.partition(), most);
}

std::vector<Window> own_sampled_blocks(const std::vector<Window>& blocks, const Partition& tiles, int most) {
  const int taken = std::min(most, count(blocks));
  std::vector<Window> mine;
  for (int b = 0; b < taken; ++b) {
    const Window block = blocks[b * blocks.size() / taken].intersection(tiles.grid().extent());
    if (tiles.holds(block)) mine.push_back(block);
  }
  return mine;
}

void run_pipelines(const Communicator& comm, const PixelSource& image, const std::vector<Window>& windows,
                   const std::function<void(Pipeline&, const ImagePlanes&)>& build, int strip_pixels) {
  run_pipelines(
      comm, windows, [&](Pipeline& pipeline) { build(pipeline, image.add_source(pipeline)); }, nullptr,
      strip_pixels);
}

void run_pipelines(const Communicator& comm, const std::vector<Window>& windows,
                   const std::function<void(Pipeline&)>& build, const Pass* pass, int strip_pixels) {
  Pool<Pipeline> pipelines([&] {
    Pipeline pipeline(strip_pixels);
    build(pipeline);
    return pipeline;
  });
  comm.agree([&] {
    parallel_for(count(windows), [&](int w) {
      pipelines.borrow()->run(windows[w], w);
      if (pass != nullptr) pass->advance();
    });
  });
}

double measure_disagreement(const Communicator& comm, const Survey& survey, const Evidence& evidence) {
  const std::vector<Window> blocks = own_sampled_blocks(survey, tuning::kSampledBlocks / 8);
  std::vector<std::array<double, 2>> of_blocks(blocks.size());
  run_pipelines(comm, survey, blocks, [&](Pipeline& pipeline, const ImagePlanes& image) {
    const EvidencePlanes planes = evidence.add_to(pipeline, image);
    Step& sink = pipeline.add("mean disagreement");
    const auto disagreement = sink.reads(planes.disagreement);
    const auto valid = sink.reads(image.valid);
    sink.on_strip = [=, &sink, &of_blocks](const Window& strip) {
      auto& [sum, pixels] = of_blocks[sink.key()];
      const float* values = disagreement(strip).values;
      const std::uint8_t* counted = valid(strip).values;
      for (std::int64_t p = 0; p < strip.area(); ++p) {
        sum += counted[p] != 0 ? values[p] : 0;
        pixels += counted[p];
      }
    };
  });
  ExactSums sums(2);
  for (const auto& part : of_blocks) sums.add(0, part);
  comm.sum(sums);
  return ratio(sums[0], sums[1]);
}

}  // namespace potters
