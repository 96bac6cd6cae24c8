#pragma once

#include <vector>

#include "method/training/lessons.hpp"

// The two models of the classes, from the lessons outside one fold, or from all for a `left_out` of -1.

namespace potters {

/// Up to `most` Student-t a class, in the order of the classes. One with no lesson gets none. The ranks share the
/// classes.
std::vector<Gaussian> fit_classes(const Communicator& comm, const Lessons& lessons, const Vector& shares, int most,
                                  const Matrix& reference, int left_out);

/// The known classes' pixels, weighted so that a rare class counts for somewhat more than its share.
Examples class_examples(const Lessons& lessons, const Vector& shares, int left_out);

/// Adds some of the lessons as the class `k`, which has that share of the land.
void add_examples(Examples& examples, const Lessons& lessons, const std::vector<int>& pixels, int k, double share);

}  // namespace potters
