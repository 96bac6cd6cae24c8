#include "support/land.hpp"

#include "base/core/numbers.hpp"
#include "method/features/descriptions.hpp"
#include "method/features/features.hpp"
#include "method/training/class_models.hpp"
#include "method/training/cross_validation.hpp"

namespace potters::test {

Matrix draw_land(const std::vector<int>& classes, std::uint64_t seed) {
  Random random(seed, Purpose::scene_noise);
  Matrix pixels(3, classes.size());
  for (double& value : pixels.reshaped()) value = random.normal();
  for (int i = 0; i < count(classes); ++i) pixels(0, i) += kLandSeparation * classes[i];
  return pixels;
}

std::vector<int> in_runs(const std::vector<int>& classes, int each) {
  std::vector<int> runs;
  for (const int k : classes) runs.insert(runs.end(), each, k);
  return runs;
}

Lessons land_lessons(const std::vector<int>& land, const std::vector<int>& labels, int run) {
  Lessons lessons{.classes = labels, .first_of_squares = count(land)};
  std::vector<int> all = land;
  for (int i = 0; i < count(land); ++i) {
    if (labels[i] >= 0) all.push_back(land[i]);
  }
  lessons.coverage = ratio(all.size() - land.size(), land.size());
  lessons.classes.resize(all.size(), Lessons::kOfSquare);
  for (int i = 0; i < count(all); ++i) {
    lessons.regions.push_back(i / run);
    lessons.folds.push_back(i / run % 2);
  }
  lessons.information.assign(all.size(), 1);
  lessons.features = as_patch(draw_land(all, 1));
  lessons.descriptions = to_bytes(lessons.features, {.centre = Vector::Zero(3), .scale = Vector::Constant(3, 8)});
  return lessons;
}

TrainedModel land_model(const Lessons& lessons) {
  TrainedModel model{.legend = {{1}, {2}},
                     .pixels = {1, 1},
                     .robust = RobustModel{.reference = Matrix::Identity(3, 3), .tails = 5}};
  model.robust->coverage = lessons.coverage;
  model.robust->gaussians = fit_classes({}, lessons, model.shares(), 2, model.robust->reference, -1);
  cross_validate({}, lessons, model.shares(), 2, 0, *model.robust);
  model.robust->examples = class_examples(lessons, model.shares(), -1);
  return model;
}

}  // namespace potters::test
