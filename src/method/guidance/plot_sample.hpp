#pragma once

#include <vector>

#include "geo/labels/labels.hpp"
#include "geo/rasters/image.hpp"
#include "method/guidance/point_set.hpp"

namespace potters {

/// A few pixels of each feature of some labels, as points to learn from. The same on every rank.
struct PlotSample {
  /// A feature that has a class of the model, and lies on a valid pixel.
  struct Plot {
    Mark mark;      ///< Its value is the place of its class.
    int first = 0;  ///< Its points, of which the first is the most central.
    int size = 0;
  };

  /// The labels must be features. Collective.
  PlotSample(Context& context, const Image& image, const Labels& labels, const TrainedModel& model);

  std::vector<Plot> plots;  ///< In the file's order.
  /// A plot lies in one fold, and each class's plots take the folds in turn. No class is favoured at first.
  PointSet points;
};

}  // namespace potters
