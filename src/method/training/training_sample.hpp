#pragma once

#include <vector>

#include "method/records/trained_model.hpp"
#include "method/training/scene_pool.hpp"

namespace potters {

/// The sampled pixels of the labelled scenes, with all that the terms of the evidence see of them. The same on
/// every rank.
struct TrainingSample {
  static constexpr int kUnlabelled = -1;  ///< The classes of pixels that are not in a class's sample.
  static constexpr int kOfSquare = -2;
  static constexpr int kAbsent = -3;  ///< A place in a square that has no label.

  /// The pixels of one class; with `left_out`, only those outside that fold.
  [[nodiscard]] std::vector<int> of_class(int k, int left_out = -1) const;
  /// The features of some pixels, one a column. Those with large gaps are left out, unless they are most.
  [[nodiscard]] Matrix points(std::vector<int> pixels) const;

  std::vector<int> classes;
  /// The two folds are the colours of a coarse chessboard, so that few polygons lie in both.
  std::vector<int> folds;
  std::vector<int> regions;  ///< The square of that chessboard.
  std::vector<float> information;
  Patch features;  ///< One row.
  ForestInputs forest_inputs;
  int first_of_squares = 0;  ///< From here on, Squares::kPixels for each square.
  double coverage = 1;       ///< The share of the land around the labels that is labelled.
};

/// Reads the scenes again at the sampled places, and sets the model's descriptor. Collective.
TrainingSample read_training_sample(Context& context, const std::vector<OpenScene>& scenes, const ScenePool& pool,
                                    TrainedModel& model);

}  // namespace potters
