#pragma once

#include "base/parallel/context.hpp"
#include "geo/labels/labels.hpp"
#include "method/training/label_census.hpp"

namespace potters {

/// Which classes border which.
struct Interactions {
  Matrix matrix;       ///< Λ
  double uniform = 0;  ///< λ
};

/// By the pseudo-likelihood with the penalty `rho`. Warns, naming the labels' `path`, if they are lone points.
Interactions learn_interactions(const std::vector<Neighbourhood>& rows, int classes, double rho,
                                const std::string& path, Log& log);

/// The codes and the neighbourhoods of labels that have no image. Collective.
LabelStatistics count_neighbours(Context& context, Labels& labels, const Window& extent);

}  // namespace potters
