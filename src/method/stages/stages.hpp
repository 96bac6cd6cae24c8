#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "method/stages/checkpoints.hpp"
#include "method/stages/lattice_inputs.hpp"
#include "method/stages/memory.hpp"
#include "method/stages/note_store.hpp"
#include "method/stages/settings.hpp"
#include "method/stages/target_evidence.hpp"

// The stages of a map: survey → fit → evidence → sweeps. The fifth, which writes the maps, is in app/jobs.
//
// Each returns its result and changes no other's, but for the sweeps, which update the lattice in place. Each takes
// up what the run's checkpoints hold of it, and hands them what it finishes. All are collective, and throw
// Status::interrupted soon after a request to stop.

namespace potters {

/// Adds a sink that leaves what the report is to show of each tile of the image in a vector. It gets the
/// decoded image, that image's planes, and the lattice's evidence, which is absent with the published preset.
using PreviewSink =
    std::function<void(Pipeline&, const PixelSource&, const ImagePlanes&, Plane<float>, std::vector<float>&)>;

/// What all stages of one run work with.
struct Run {
  Context& context;
  const PixelSource& image;
  const Settings& settings;
  Checkpoints& checkpoints;
  fs::path stop_flag;   ///< See Stoppable.
  PreviewSink preview;  ///< May be empty.
};

/// Finds the valid pixels and shares them among the ranks, after a check that a run of that `shape` can fit.
std::shared_ptr<Survey> survey_stage(const Run& run, const RunShape& shape);

/// The zones, the classes and the posterior of the model on the target. `labels` may be null.
Fit fit_stage(const Run& run, Survey& survey, const TrainedModel& model, const TargetLabels* labels);

/// A rank's part of the random field: the lattice with its inputs, and what the maps need beside it.
struct Field {
  Field(const Communicator& comm, const Partition& partition, const RunShape& shape, const TileRoom& room);

  Lattice lattice;
  std::optional<NoteStore> notes;
  std::vector<std::vector<float>> previews;  ///< Of each tile, as is the next.
  std::vector<double> offsets;
  double elbo_offset = 0;  ///< The part of the ELBO that no sweep sees.
};

/// Fills the lattice. `make_steps` is collective, and is called only if a rank has a tile left to make.
/// `elbo_constant` is what the ELBO has beyond the pixels' terms.
std::shared_ptr<Field> evidence_stage(const Run& run, Survey& survey, RunShape shape, double elbo_constant,
                                      const std::function<InputSteps()>& make_steps);

/// Sweeps until the ELBO settles. If they had not begun before, `start` gives a lattice of features its first
/// responsibilities and returns its mixture; over evidence it is empty, and each pixel starts from its own.
Ascent sweeps_stage(const Run& run, const std::shared_ptr<Field>& field, std::int64_t valid_pixels, Fit fit,
                    const std::function<Mixture()>& start = {});

/// The results of all four.
struct Segmentation {
  std::shared_ptr<Survey> survey;
  Fit fit;
  std::shared_ptr<Field> field;
  /// What turns the variational posterior into the probabilities that are written; nothing if they are the same.
  std::optional<Calibration> calibration;
  std::optional<PriorUse> prior;
  std::vector<LayerUse> layers;
  const RuleSet* rules = nullptr;
};

/// The survey for a model's run. It also lays what is `known` on the land, and declares it to the checkpoints.
std::shared_ptr<Survey> survey_inputs(const Run& run, const TrainedModel& model, const TargetKnowledge& known = {});
/// The stages after that, in turn.
Segmentation segment_image(const Run& run, const std::shared_ptr<Survey>& survey, const TrainedModel& model,
                           const TargetKnowledge& known = {});

/// The shape of such a run, with this many classes beyond the model's.
RunShape run_shape(const PixelSource& image, const TrainedModel& model, const Settings& settings, int new_classes,
                   int threads);

/// The survey and the later stages for an image whose bands are the probabilities of the classes of `fit`, which
/// needs no fitting. `rules` may be null.
std::shared_ptr<Survey> survey_probabilities(const Run& run, const Legend& legend, RuleSet* rules);
Segmentation smooth_image(const Run& run, const std::shared_ptr<Survey>& survey, Fit fit, RuleSet* rules);

}  // namespace potters
