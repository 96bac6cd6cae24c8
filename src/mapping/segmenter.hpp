#pragma once

#include <optional>

#include "lattice/checkpoints.hpp"
#include "mapping/memory.hpp"
#include "mapping/settings.hpp"
#include "sampling/survey.hpp"

namespace potters {

/// Fits a model to one target. The steps come in the order declared, and all are collective.
class Segmenter {
 public:
  /// Surveys the image, after a check that it can fit in memory.
  Segmenter(Context& context, const PixelSource& image, const TrainedModel& model, const Settings& settings);

  /// Decides, on the sample, the alignment and the classes. The Fit has no Ascent yet.
  [[nodiscard]] Fit plan();
  /// Reads the image into the lattice. Returns its checksum.
  std::uint64_t load(const Fit& fit);
  /// Starts the ascent with this trust in each known class; again, if called again.
  void begin(Fit& fit, const std::vector<double>& trust);
  /// Sweeps to the end. With `checkpoints`, writes them as they fall due, and throws Status::interrupted after the
  /// one that a stop request asks for.
  void ascend(Fit& fit, Checkpoints* checkpoints);

  [[nodiscard]] Lattice& lattice() { return *lattice_; }
  [[nodiscard]] const Survey& survey() const { return survey_; }

 private:
  [[nodiscard]] Alignment choose_alignment() const;
  [[nodiscard]] Cavi make_cavi(const Fit& fit, Timings& timings);

  Context& context_;
  const PixelSource& image_;
  const TrainedModel& model_;
  const Settings& settings_;
  Survey survey_;
  std::vector<Gaussian> newcomers_;
  std::optional<Lattice> lattice_;
  bool begun_ = false;
};

/// The shape of a run with this many classes beyond the model's.
RunShape run_shape(const TrainedModel& model, const Settings& settings, int new_classes, int threads);

}  // namespace potters
