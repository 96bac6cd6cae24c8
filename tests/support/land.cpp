#include "support/land.hpp"

#include "base/core/numbers.hpp"
#include "method/features/features.hpp"
#include "method/features/forest_inputs.hpp"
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

TrainingSample land_sample(const std::vector<int>& land, const std::vector<int>& labels, int run) {
  TrainingSample sample{.classes = labels, .first_of_squares = count(land)};
  std::vector<int> all = land;
  for (int i = 0; i < count(land); ++i) {
    if (labels[i] >= 0) all.push_back(land[i]);
  }
  sample.coverage = ratio(all.size() - land.size(), land.size());
  sample.classes.resize(all.size(), TrainingSample::kOfSquare);
  for (int i = 0; i < count(all); ++i) {
    sample.regions.push_back(i / run);
    sample.folds.push_back(i / run % 2);
  }
  sample.information.assign(all.size(), 1);
  sample.features = as_patch(draw_land(all, 1));
  sample.forest_inputs = to_bytes(sample.features, {.centre = Vector::Zero(3), .scale = Vector::Constant(3, 8)});
  return sample;
}

TrainedModel land_model(const TrainingSample& sample) {
  TrainedModel model{.legend = {{1}, {2}},
                     .pixels = {1, 1},
                     .robust = RobustModel{.reference = Matrix::Identity(3, 3), .tails = 5}};
  model.robust->coverage = sample.coverage;
  model.robust->gaussians = fit_classes({}, sample, model.shares(), 2, model.robust->reference, -1);
  cross_validate({}, sample, model.shares(), 2, 0, *model.robust);
  model.robust->examples = class_examples(sample, model.shares(), -1);
  return model;
}

}  // namespace potters::test
