#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "potters/arrays.hpp"
#include "potters/error.hpp"
#include "potters/export.hpp"
#include "potters/options.hpp"
#include "potters/runtime.hpp"
#include "potters/version.hpp"

// The library. Each job does what the command of its name does, and writes the same files.
//
// Under MPI every rank calls a job, with the same arguments, from the thread that made the Runtime. It returns the
// same result, or throws the same potters::Error, on all of them. A job that throws leaves no partial output.

namespace potters {

struct TrainJob {
  ImageInput image;
  LabelInput labels;
  std::string model;  ///< The file to write.
  TrainOptions options;
  Execution execution;
  std::vector<LabelledScene> scenes;  ///< In place of `image` and `labels`.
};

struct SegmentJob {
  std::string model;  ///< Empty for the baseline.
  ImageInput image;
  std::string out;  ///< The folder to write.
  SegmentOptions options;
  Execution execution;
  LabelInput truth;  ///< If it has a path, the map is assessed against it.
  AssessOptions assessment;
  BaselineOptions baseline;
  std::vector<LabelInput> target_labels;  ///< Where they disagree, a later one wins.
  MapArrays* arrays = nullptr;  ///< If set, it gets the map too, and with an empty `out` no file is written.
  LabelInput prior;             ///< An existing map of the target, or the folder of a run.
  ImageInput prior_image;       ///< The image that it was made from.
};

struct RunJob {
  ImageInput external;  ///< With none, the classes are learned from the target's own labels, or else its prior.
  LabelInput labels;
  TrainOptions training;
  SegmentJob segment;                 ///< Without a model.
  std::vector<LabelledScene> scenes;  ///< In place of `external` and `labels`.
};

struct SmoothJob {
  ImageInput input;   ///< A band of probabilities for each class.
  std::string out;    ///< The folder to write.
  LabelInput labels;  ///< If it has a path, Λ is learned from it. Its legend names the classes.
  std::optional<double> lambda;
  double spatial_weight = 1;
  double total = 0;        ///< What a pixel's bands sum to; 0 for any of the usual scales.
  SegmentOptions options;  ///< Those of the sweeps and the checkpoints.
  Execution execution;
  MapArrays* arrays = nullptr;  ///< As in SegmentJob.
};

struct AssessJob {
  std::string map;
  LabelInput truth;
  AssessOptions options;
  Execution execution;
};

struct SimulateJob {
  std::string out;
  SimulateOptions options;
  Execution execution;
};

struct SuggestJob {
  std::string run;
  std::string out;  ///< The file to write, if any.
  int count = 0;    ///< 0 for 20, or for as many as `margin` takes.
  bool random = false;
  std::optional<double> margin;
  std::uint64_t seed = 0;
  Execution execution;
  bool by_change = false;
};

/// A pixel to label.
struct Suggestion {
  int row = 0;
  int column = 0;
  std::string guess;  ///< The class that the map has there.
  double confidence = 0;
  std::string reason;
  std::string stratum;  ///< In which it was drawn; empty unless that was at random.
  double weight = 0;    ///< The pixels for which it then stands.
};

struct Accuracy {
  double overall_accuracy = 0;
  double macro_f1 = 0;
  double kappa = 0;
  std::string json;  ///< Every figure, as in assessment.json.
  std::string text;  ///< The same for people.
};

struct MappedClass {
  int code = 0;
  std::string name;
  bool is_new = false;
  std::int64_t pixels = 0;
};

struct Map {
  std::int64_t valid_pixels = 0;
  int sweeps = 0;
  bool converged = false;
  std::vector<MappedClass> classes;
  std::optional<Accuracy> accuracy;
};

class Archive;

/// A trained model in memory. Copies share it.
class POTTERS_API Model {
 public:
  /// Trains one. The job's `model` is not used.
  explicit Model(const TrainJob& job);
  /// Reads a file of any release.
  explicit Model(const std::string& path);

  void save(const std::string& path) const;
  /// What `potters info --json` prints.
  [[nodiscard]] std::string json() const;
  /// The job's `model` only names it in messages.
  [[nodiscard]] Map segment(const SegmentJob& job) const;

 private:
  std::shared_ptr<const Archive> archive_;
};

/// Values as they would be typed, under the options' names without the dashes in front; "true" sets a flag.
using OptionTexts = std::map<std::string, std::vector<std::string>>;

/// These set a job's members as its command's options do. They throw std::invalid_argument, with the name, for an
/// option that the command lacks.
POTTERS_API void set_options(TrainJob& job, const OptionTexts& texts);
POTTERS_API void set_options(SegmentJob& job, const OptionTexts& texts);
POTTERS_API void set_options(SmoothJob& job, const OptionTexts& texts);
POTTERS_API void set_options(AssessJob& job, const OptionTexts& texts);
POTTERS_API void set_options(SuggestJob& job, const OptionTexts& texts);

POTTERS_API void train(const TrainJob& job);
POTTERS_API Map segment(const SegmentJob& job);
POTTERS_API Map run(const RunJob& job);
POTTERS_API Map smooth(const SmoothJob& job);
POTTERS_API Accuracy assess(const AssessJob& job);
POTTERS_API std::vector<Suggestion> suggest(const SuggestJob& job);
POTTERS_API void simulate(const SimulateJob& job);

/// Makes `segment`, `run` or `smooth` keep what it has done, in any stage, and throw Status::interrupted. One
/// rank's request is enough. Safe in a signal handler; the library installs none itself.
POTTERS_API void request_stop() noexcept;

/// While this is true, any job throws Status::interrupted as soon as it can: on one rank within a tile's work, and
/// on several at their next meeting. Safe in a signal handler.
POTTERS_API void set_cancelled(bool cancelled) noexcept;

}  // namespace potters
