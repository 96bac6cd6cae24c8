#pragma once

#include <functional>

#include "app/jobs/summary.hpp"
#include "base/files/staging.hpp"

namespace potters {

/// What `segment`, `run` and `smooth` have in common: the stages, and a run's folder at their end.
struct MappingJob {
  const SegmentJob& job;  ///< For its output, truth and arrays.
  const Image& image;
  Staging* staging;  ///< Null if no file is to be written.
  Json settings;     ///< For the summary.
  const TrainedModel* model = nullptr;
  const TargetLabels* labels = nullptr;

  /// Runs `stages`, writes the maps, the summary and the report, and commits them. On a request to stop, it keeps
  /// what is done and throws Status::interrupted. Collective.
  Map finish(const Run& run, const std::function<Segmentation()>& stages) const;
};

/// A run whose stop flag and scratch files suit the job's output. Collective.
Run make_run(Context& context, const SegmentJob& job, const Staging* staging, const PixelSource& image,
             const Settings& settings, Checkpoints& checkpoints);

/// Whether the job writes a folder. Throws if it does not, and has options that need one.
bool writes_files(const SegmentJob& job);

/// Runs `work`, and if that is stopped, has the checkpoints keep what there is.
void keeping_work(Checkpoints& checkpoints, const std::function<void()>& work);

/// `stamp_of_files` of some files and a text, the same on all ranks. Collective.
std::uint64_t shared_stamp(const Communicator& comm, const std::vector<std::string>& paths,
                           const std::string& options);
/// That of an image and the options by which it is read.
std::uint64_t image_stamp(const Communicator& comm, const ImageInput& input, const Image& image);

}  // namespace potters
