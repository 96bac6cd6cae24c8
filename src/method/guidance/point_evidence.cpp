#include "method/guidance/point_evidence.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <unordered_set>

#include "base/core/numbers.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/class_steps.hpp"
#include "method/guidance/point_picker.hpp"
#include "method/records/tuning.hpp"

namespace potters {
PointEvidence::PointEvidence(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                             std::span<const TargetLabels::Point> points, const TrainedModel& model, int classes)
    : features(model.projection.dimensions(), points.size()),
      logits(classes, points.size()),
      support(classes, points.size()),
      inputs(model.robust->descriptor.inputs(), points.size()) {
  const PointPicker picker(PointPicker::pixels_of(points), survey.partition());
  run_pipelines(comm, survey, picker.windows(), [&](Pipeline& pipeline, const ImagePlanes& image) {
    const EvidencePlanes planes = evidence.add_to(pipeline, image);
    picker.add_sink(pipeline, planes.features, features);
    picker.add_sink(pipeline, planes.forest_inputs, inputs);
    picker.add_sink(pipeline, planes.likelihoods, logits);
    picker.add_sink(pipeline,
                    add_square_sums(pipeline, add_probabilities(pipeline, planes.likelihoods, image.valid),
                                    tuning::kPoolRadius),
                    support);
  });
  picker.share(comm, features, logits, support, inputs);
  for (float& value : logits.reshaped()) value = std::log(value);
}

bool taught_the_model(const TargetLabels& labels, const PointEvidence& seen, const RobustModel& robust) {
  const Examples& examples = robust.examples;
  const auto text = [&](const std::int8_t* row) {
    return std::string_view(reinterpret_cast<const char*>(row), examples.inputs);
  };
  std::unordered_set<std::string_view> known;
  for (int i = 0; i < examples.size(); ++i) {
    if (examples.classes[i] < robust.forest.classes - robust.unlabelled_kinds())
      known.insert(text(examples.row(i)));
  }
  std::unordered_set<std::string_view> found;
  for (int i = 0; i < seen.size(); ++i) {
    if (const std::string_view row = text(seen.inputs.col(i).data()); known.contains(row)) found.insert(row);
  }
  // Then most of the model's examples are among the labels, of which `seen` is a sample.
  return ratio(found.size(), known.size()) > ratio(seen.size(), labels.pixels()) / 2;
}

}  // namespace potters
