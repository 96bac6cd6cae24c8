#pragma once

#include <optional>

#include "method/evidence/evidence.hpp"
#include "method/guidance/naming.hpp"
#include "method/guidance/points_term.hpp"
#include "method/lattice/checkpoints.hpp"
#include "method/records/robust.hpp"
#include "method/sampling/survey.hpp"
#include "method/stages/memory.hpp"
#include "method/stages/note_store.hpp"
#include "method/stages/settings.hpp"

namespace potters {

/// Fits a model to one target. The steps come in the order declared, and all are collective.
class Segmenter {
 public:
  /// Surveys the image, after a check that it can fit in memory, and scans its `labels`, which must outlive it.
  Segmenter(Context& context, const PixelSource& image, const TrainedModel& model, const Settings& settings,
            ScratchSpace scratch = {}, TargetLabels* labels = nullptr);

  /// Decides the zones and the classes. The Fit has no Ascent yet.
  [[nodiscard]] Fit plan();
  /// Starts the ascent with this trust in each known class; again, if called again.
  void begin(Fit& fit, const std::vector<double>& trust);
  /// In place of those two for a stored Fit: fills the lattice, all but its responsibilities.
  void load(const Fit& fit);
  /// Sweeps to the end. With `checkpoints`, writes them as they fall due, and throws Status::interrupted after the
  /// one that a stop request asks for.
  void ascend(Fit& fit, Checkpoints* checkpoints);

  [[nodiscard]] Lattice& lattice() { return *lattice_; }
  [[nodiscard]] const Lattice& lattice() const { return *lattice_; }
  [[nodiscard]] const Survey& survey() const { return survey_; }
  /// For each of this rank's tiles, if the lattice stores evidence.
  [[nodiscard]] PixelNotes notes(int tile) const { return notes_->get(tile); }

  [[nodiscard]] const TargetLabels* labels() const { return labels_; }
  /// What was made of those, once the lattice is filled.
  [[nodiscard]] const std::optional<Guidance>& guidance() const { return guidance_; }
  /// What turns the variational posterior into the probabilities that are written; nothing if they are the same.
  [[nodiscard]] std::optional<Calibration> calibration() const;

 private:
  /// The fit with its classes so far, and every Gaussian at its prior.
  [[nodiscard]] Fit prior_fit(Zoning zoning, const std::vector<double>& trust) const;
  [[nodiscard]] PointViews view_points(const Fit& fit) const;
  [[nodiscard]] Zoning let_points_choose(Zoning zoning) const;
  [[nodiscard]] Zoning choose_zones() const;
  void begin_published(Fit& fit, const std::vector<double>& trust);
  [[nodiscard]] Cavi make_cavi(Timings& timings);

  Context& context_;
  const TrainedModel& model_;
  const Settings& settings_;
  const PixelSource& image_;
  ScratchSpace scratch_;
  Survey survey_;
  const TargetLabels* labels_;
  std::vector<Newcomer> newcomers_;
  std::optional<NamedClasses> named_;
  std::optional<Guidance> guidance_;
  std::optional<Lattice> lattice_;
  std::optional<NoteStore> notes_;
  double elbo_offset_ = 0;
};

/// The shape of a run with this many classes beyond the model's.
RunShape run_shape(const PixelSource& image, const TrainedModel& model, const Settings& settings, int new_classes,
                   int threads);

}  // namespace potters
