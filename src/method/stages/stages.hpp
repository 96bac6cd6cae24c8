#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "method/evidence/evidence.hpp"
#include "method/guidance/target_labels.hpp"
#include "method/prior/prior_map.hpp"
#include "method/sampling/survey.hpp"
#include "method/stages/checkpoints.hpp"
#include "method/stages/memory.hpp"
#include "method/stages/note_store.hpp"
#include "method/stages/settings.hpp"

// The stages of a map: survey → fit → evidence → sweeps. The fifth, which writes the maps, is in app/jobs.
//
// Each takes up what the run's checkpoints hold of it, and hands them what it finishes. All are collective, and
// throw Status::interrupted soon after a request to stop.

namespace potters {

/// What all stages of one run work with.
struct Run {
  Context& context;
  const PixelSource& image;
  const Settings& settings;
  Checkpoints& checkpoints;
  ScratchSpace scratch;
  fs::path stop_flag;  ///< See Stoppable.
  /// What the report is to show of a tile, from its bands and a margin; may be empty.
  std::function<Patch(const Patch& bands, const Window& tile)> preview;
};

/// Finds the valid pixels and shares them among the ranks, after a check that a run of that `shape` can fit.
std::shared_ptr<Survey> survey_stage(const Run& run, const RunShape& shape);

/// The zones, the classes and the posterior of the model on the target. `labels` may be null.
Fit fit_stage(const Run& run, Survey& survey, const TrainedModel& model, const TargetLabels* labels);

/// What turns the image into the lattice's inputs.
struct EvidenceSource {
  int margin = 0;                                    ///< How far past a tile its bands must reach.
  std::function<TileEvidence(Patch bands)> of_tile;  ///< Called from any thread.
};

/// A rank's part of the random field: the lattice with its inputs, and what the maps need beside it.
struct Field {
  Field(const Communicator& comm, const Partition& partition, const RunShape& shape, const TileRoom& room);

  Lattice lattice;
  std::optional<NoteStore> notes;
  std::vector<Patch> previews;  ///< Of each tile, as is the next.
  std::vector<double> offsets;
  double elbo_offset = 0;  ///< The part of the ELBO that no sweep sees.
};

/// Fills the lattice. `make_source` is collective, and is called only if a rank has a tile left to make.
std::shared_ptr<Field> evidence_stage(const Run& run, Survey& survey, RunShape shape,
                                      const std::function<EvidenceSource()>& make_source);

/// Sweeps until the ELBO settles. If they had not begun before, `start` gives a lattice of features its first
/// responsibilities and returns its mixture; over evidence it is empty, and each pixel starts from its own.
void sweeps_stage(const Run& run, const std::shared_ptr<Field>& field, std::int64_t valid_pixels, Fit& fit,
                  const std::function<Mixture()>& start = {});

/// How a prior map was used.
struct PriorUse {
  const PriorMap* map = nullptr;
  std::vector<double> holds;  ///< For each of its classes, the chance that it holds, as estimated or given.
  double overall = 0;         ///< The estimate over all of them.
  std::optional<double> compared_share;  ///< Of the pixels, if there is an earlier image to compare them with.
};

/// What is known of the target itself. Either may be null.
struct TargetKnowledge {
  TargetLabels* labels = nullptr;
  PriorMap* prior = nullptr;
  /// The odds that the prior holds, if the user gives any: for all its classes, and by name or code.
  std::optional<double> prior_odds;
  std::vector<std::pair<std::string, double>> class_odds;
};

/// The results of all four.
struct Segmentation {
  std::shared_ptr<Survey> survey;
  Fit fit;
  std::shared_ptr<Field> field;
  /// What turns the variational posterior into the probabilities that are written; nothing if they are the same.
  std::optional<Calibration> calibration;
  std::optional<PriorUse> prior;
};

/// The stages in turn, for a model. What is `known` is scanned here.
Segmentation segment_image(const Run& run, const TrainedModel& model, const TargetKnowledge& known = {});

/// The shape of such a run, with this many classes beyond the model's.
RunShape run_shape(const PixelSource& image, const TrainedModel& model, const Settings& settings, int new_classes,
                   int threads);

/// The stages but the fit, for an image whose bands are the probabilities of the classes of `fit`.
Segmentation smooth_image(const Run& run, Fit fit);

}  // namespace potters
