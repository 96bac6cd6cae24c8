#pragma once

#include <vector>

#include "method/guidance/plot_sample.hpp"

namespace potters {

/// What learners that have not seen a plot make of its label. The same on every rank.
struct LabelAudit {
  struct Finding {
    Mark mark;  ///< Its value is the place of the class that it is labelled as.
    PointPicker::Pixel pixel;
    int likeliest = 0;
    double suspicion = 0;  ///< The chance that the label is wrong, which errs low.
  };

  struct Pair {
    int first = 0;
    int second = 0;
    /// The mean of the shares of each one's plots that look more like the other.
    double confusion = 0;
  };

  /// Collective.
  LabelAudit(const Communicator& comm, const PlotSample& sample);

  /// In the file's order. A plot that is alone in its class has none, since no other can bear it out.
  std::vector<Finding> findings;
  std::vector<int> plots;   ///< Of each class.
  std::vector<Pair> pairs;  ///< Those that cannot be told apart, the most confused first.
};

}  // namespace potters
