#include "method/guidance/label_audit.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "method/guidance/point_forest.hpp"
#include "method/guidance/point_network.hpp"
#include "method/records/tuning.hpp"

namespace potters {

LabelAudit::LabelAudit(const Communicator& comm, const PlotSample& sample) : plots(sample.points.classes()) {
  const int classes = count(plots);
  for (const PlotSample::Plot& plot : sample.plots) ++plots[plot.mark.value];
  if (std::ranges::max(plots) < 2) return;
  const PointSet& points = sample.points;
  const auto weight = static_cast<float>(tuning::kForestWeight);
  const Eigen::MatrixXf of_network = held_out_predictions(comm, points);
  const Eigen::MatrixXf blended =
      (1 - weight) * of_network + weight * held_out_votes(comm, points, {points.examples.inputs});

  Matrix confused = Matrix::Zero(classes, classes);
  for (const PlotSample::Plot& plot : sample.plots) {
    const int k = plot.mark.value;
    if (plots[k] < 2) continue;
    const Eigen::ArrayXf own = blended.middleCols(plot.first, plot.size).rowwise().mean();
    Finding& finding = findings.emplace_back(Finding{plot.mark, points.pixels[plot.first]});
    own.maxCoeff(&finding.likeliest);
    // A slip gives a class about as often as the survey uses it.
    const double wrong = tuning::kWrongLabels * ratio(plots[k], sample.plots.size()) * std::max(1 - own[k], 0.0F);
    finding.suspicion = wrong / (wrong + (1 - tuning::kWrongLabels) * own[k]);
    // A common class leads wherever the image says little, which is no sign that it can be told from the other.
    for (int other = 0; other < classes; ++other)
      confused(k, other) += ratio(
          own[other] * static_cast<float>(plots[k]) > own[k] * static_cast<float>(plots[other]) ? 1 : 0, plots[k]);
  }
  for (int first = 0; first < classes; ++first) {
    for (int second = first + 1; second < classes; ++second) {
      const double confusion = (confused(first, second) + confused(second, first)) / 2;
      if (std::min(plots[first], plots[second]) >= tuning::kLeastPlots && confusion >= tuning::kLeastConfusion)
        pairs.push_back({first, second, confusion});
    }
  }
  std::ranges::stable_sort(pairs, std::greater{}, &Pair::confusion);
}

}  // namespace potters
