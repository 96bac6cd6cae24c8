#pragma once

#include <vector>

#include "method/training/training_sample.hpp"

// The two models of the classes, from the sample outside one fold, or from all for a `left_out` of -1.

namespace potters {

/// Up to `most` Student-t a class, in the order of the classes. One with no sampled pixel gets none. The ranks
/// share the classes.
std::vector<Gaussian> fit_classes(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                                  int most, const Matrix& reference, int left_out);

/// The known classes' pixels, weighted so that a rare class counts for somewhat more than its share.
Examples class_examples(const TrainingSample& sample, const Vector& shares, int left_out);

/// Adds some of the sample as the class `k`, which has that share of the land.
void add_examples(Examples& examples, const TrainingSample& sample, const std::vector<int>& pixels, int k,
                  double share);

}  // namespace potters
