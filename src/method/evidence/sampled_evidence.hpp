#pragma once

#include <functional>

#include "method/evidence/evidence.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The model's projection, with the patterns of gaps that are common in a survey's image. If there are gaps, the
/// survey must have drawn its sample.
GapModel gap_model_of(const TrainedModel& model, const Survey& survey);

/// Those that this rank owns, among at most `most` of the survey's sampled blocks.
std::vector<Window> own_sampled_blocks(const Survey& survey, int most);
/// The same of any blocks.
std::vector<Window> own_sampled_blocks(const std::vector<Window>& blocks, const Partition& tiles, int most);

/// Takes this rank's `windows` of an image through pipelines on its threads, with each window's place in the list
/// as its key. `build` adds the steps after the source, once for each thread. Collective.
void run_pipelines(const Communicator& comm, const PixelSource& image, const std::vector<Window>& windows,
                   const std::function<void(Pipeline&, const ImagePlanes&)>& build,
                   int strip_pixels = Pipeline::kStripPixels);

/// The same where `build` adds the sources too. Each window counts towards any `pass`.
void run_pipelines(const Communicator& comm, const std::vector<Window>& windows,
                   const std::function<void(Pipeline&)>& build, const Pass* pass,
                   int strip_pixels = Pipeline::kStripPixels);

/// The mean of EvidencePlanes::disagreement over some sampled blocks. Collective.
double measure_disagreement(const Communicator& comm, const Survey& survey, const Evidence& evidence);

}  // namespace potters
