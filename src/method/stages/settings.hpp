#pragma once

#include <optional>
#include <string>
#include <vector>

#include "method/lattice/cavi.hpp"
#include "method/records/option_names.hpp"
#include "method/records/trained_model.hpp"
#include "potters/options.hpp"

namespace potters {

/// The user's options for one model, checked, with the preset's defaults filled in.
struct Settings {
  /// Throws if an option is out of range or does not suit the model.
  Settings(const SegmentOptions& given, const TrainedModel& model,
           const std::optional<BaselineOptions>& baseline_options);

  /// For evidence that comes from no model.
  explicit Settings(SegmentOptions given);

  /// Throws for what is wrong whatever the model, so that it shows before any training.
  static void check(const SegmentOptions& options);

  /// The new classes that a run is sure to carry.
  [[nodiscard]] int fixed_new_classes() const {
    return baseline ? baseline->classes : robust ? 0 : options.new_classes;
  }

  SegmentOptions options;
  std::optional<BaselineOptions> baseline;
  bool robust;
  std::vector<double> trust;  ///< Of each known class.
  StoppingRule rule;

 private:
  void set_rule(double usual_tolerance);
};

}  // namespace potters
