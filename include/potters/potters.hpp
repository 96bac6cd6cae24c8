#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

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
};

struct RunJob {
  ImageInput external;
  LabelInput labels;
  TrainOptions training;
  SegmentJob segment;                 ///< Without a model.
  std::vector<LabelledScene> scenes;  ///< In place of `external` and `labels`.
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

POTTERS_API void train(const TrainJob& job);
POTTERS_API Map segment(const SegmentJob& job);
POTTERS_API Map run(const RunJob& job);
POTTERS_API Accuracy assess(const AssessJob& job);
POTTERS_API void simulate(const SimulateJob& job);

/// Makes `segment` or `run` write a checkpoint after its next sweep and throw Status::interrupted. One rank's
/// request is enough. Safe in a signal handler; the library installs none itself.
POTTERS_API void request_stop() noexcept;

}  // namespace potters
