#pragma once

#include <list>
#include <memory>
#include <optional>

#include "geo/rasters/image.hpp"
#include "method/guidance/target_labels.hpp"
#include "method/prior/prior_map.hpp"
#include "method/records/fit.hpp"
#include "method/records/trained_model.hpp"
#include "potters/arrays.hpp"

namespace potters::test {

/// A trained model, and a small target that needs every step of the evidence. It has holes, a cloud in one band and
/// scattered gaps in all, a hazy half, a class that the model lacks, some labels and a prior map that is partly
/// wrong. The fit is set by hand, with both views.
class HardTarget {
 public:
  /// With one zone, the haze is only a second view.
  HardTarget(int bands, int zones);

  Context context;
  TrainedModel model;
  Fit fit;
  Patch pixels;
  std::optional<Survey> survey;
  std::optional<TargetLabels> labels;
  std::optional<PriorMap> prior;

 private:
  /// Its path.
  std::string as_file(const std::string& name, Patch patch);

  std::list<ArraySource> files_;
  std::unique_ptr<Image> image_;
};

}  // namespace potters::test
