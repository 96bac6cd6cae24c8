#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "method/evidence/class_mixtures.hpp"
#include "method/evidence/evidence_planes.hpp"
#include "method/kernel/trees.hpp"
#include "method/records/fit.hpp"

namespace potters {

/// The seam between the image and the lattice: the steps that give each pixel a likelihood for each class, as
/// docs/model.md has them under "Evidence". Any threads may use it at once.
class Evidence {
 public:
  /// With the model's own terms. The model, the fit and `gaps` must outlive it.
  Evidence(const TrainedModel& model, const Fit& fit, const GapModel& gaps, const Window& extent);

  /// A further term, after the others.
  void add(std::unique_ptr<Term> term) { terms_.push_back(std::move(term)); }

  /// It must outlive the pipeline.
  [[nodiscard]] EvidencePlanes add_to(Pipeline& pipeline, const ImagePlanes& image) const;

 private:
  /// What judges the pixels in one view.
  struct Classifier {
    ClassMixtures mixtures;
    std::optional<VoteTables> forest;
  };

  /// Leaves its features, their forest inputs, and what the classifier makes of them.
  [[nodiscard]] EvidencePlanes add_view(Pipeline& pipeline, const Classifier& classifier,
                                        const FeaturePlanes& features) const;

  const RobustModel& robust_;
  const Zoning& zoning_;
  FeatureMap feature_map_;
  int known_classes_;
  Classifier first_;
  std::optional<Classifier> second_;
  std::vector<float> second_weights_;  ///< Of each zone, as is the next.
  std::vector<float> doubts_;
  std::vector<std::unique_ptr<Term>> terms_;
};

}  // namespace potters
