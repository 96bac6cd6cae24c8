#pragma once

#include <functional>
#include <memory>

#include "app/jobs/attempts.hpp"
#include "app/jobs/finished_run.hpp"
#include "app/jobs/summary.hpp"
#include "app/options/option.hpp"
#include "base/files/staging.hpp"

namespace potters {

/// What `segment`, `run` and `smooth` have in common: the checkpoints, the stages, and a run's folder at their end.
/// All but the getters is collective.
class MappingJob {
 public:
  /// What the maps are made from.
  struct Subject {
    const Image& image;
    Json settings;  ///< For the summary.
    std::function<Recipe()> recipe;
    std::function<std::shared_ptr<Survey>()> read_inputs;          ///< The stages before the fit,
    std::function<Segmentation(std::shared_ptr<Survey>)> segment;  ///< and those from there to the maps.
    const TrainedModel* model = nullptr;
    const TargetLabels* labels = nullptr;
  };

  /// Claims the output folder of `job`, which must outlive it. Throws if it has none, and options that need one.
  MappingJob(Context& context, const SegmentJob& job);

  /// Null if no file is to be written.
  [[nodiscard]] const Staging* staging() const { return staging_.get(); }
  [[nodiscard]] Checkpoints& checkpoints() { return checkpoints_; }

  /// Declares the job's options, and the `stamp` of all its input files, which is 0 if they have none. With
  /// --resume, returns the map if the folder has it already.
  [[nodiscard]] std::optional<Map> declare(const Options& options, std::uint64_t stamp);
  /// Runs `work`. On a request to stop, it keeps what is done and throws Status::interrupted.
  void keeping_work(const std::function<void()>& work);
  /// A run whose stop flag suits the job's output.
  [[nodiscard]] Run run_on(const PixelSource& image, const Settings& settings);
  /// Runs the stages, keeping their work, writes the maps, the summary and the report, and commits them.
  Map finish(const Run& run, const Subject& subject);

 private:
  [[nodiscard]] std::optional<Map> recall() const;
  void commit(const RunRecord& record, const Segmentation& done, bool has_posterior);

  Context& context_;
  const SegmentJob& job_;
  std::unique_ptr<Staging> staging_;
  Progress progress_;
  Checkpoints checkpoints_;
  Attempts attempts_;
  JobKeys keys_;
  bool knows_truth_ = false;  ///< Whether a change in its files would show.
};

/// `stamp_of_files` of some files and a text, the same on all ranks. Collective.
std::uint64_t shared_stamp(const Communicator& comm, const std::vector<std::string>& paths,
                           const std::string& options);
/// That of an image and the options by which it is read.
std::uint64_t image_stamp(const Communicator& comm, const ImageInput& input, const Image& image);
/// Makes a checkpoint tell whether there are rules and layers. Their contents follow when they are read.
void identify_knowledge(RunIdentity& identity, const MapRules& rules, const LayerInput& layers = {});

/// Throws if a run in `out` would replace or remove one of its `inputs`, or a file of its rules. Collective.
void protect_from_run(Context& context, std::vector<std::string> inputs, const std::string& out,
                      const MapRules& rules);

/// The files that labels are read from.
std::vector<std::string> files_of(const LabelInput& labels);

}  // namespace potters
