#include "method/guidance/label_audit.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "method/guidance/point_forest.hpp"
#include "method/guidance/point_network.hpp"
#include "method/records/tuning.hpp"

namespace potters {

namespace {
double knob2(const char* name, double usual) {
  const char* v = std::getenv(name);
  return v ? std::atof(v) : usual;
}

/// Gives each point the mean probabilities of its plot, since they are right or wrong together.
Eigen::MatrixXf pooled_by_plot(Eigen::MatrixXf probabilities, const PlotSample& sample) {
  for (const PlotSample::Plot& plot : sample.plots) {
    auto own = probabilities.middleCols(plot.first, plot.size);
    own.colwise() = Eigen::VectorXf(own.rowwise().mean());
  }
  return probabilities;
}

}  // namespace

LabelAudit::LabelAudit(const Communicator& comm, const PlotSample& sample) : plots(sample.points.classes()) {
  const int classes = count(plots);
  for (const PlotSample::Plot& plot : sample.plots) ++plots[plot.mark.value];
  if (std::ranges::max(plots) < 2) return;
  const PointSet& points = sample.points;
  const Eigen::MatrixXf of_network = pooled_by_plot(held_out_predictions(comm, points), sample);
  const Examples none{points.examples.inputs};
  const Eigen::MatrixXf of_forest = pooled_by_plot(
      held_out_votes(comm, knob2("BEL", 1) > 0 ? as_believed(points, of_network) : points, none), sample);
  const auto weight = static_cast<float>(knob2("FW", tuning::kForestWeight));

  Matrix confused = Matrix::Zero(classes, classes);
  for (const PlotSample::Plot& plot : sample.plots) {
    const int k = plot.mark.value;
    if (plots[k] < 2) continue;
    Eigen::ArrayXf own = (1 - weight) * of_network.col(plot.first) + weight * of_forest.col(plot.first);
    Finding& finding = findings.emplace_back(Finding{plot.mark, points.pixels[plot.first]});
    const float top = own.maxCoeff(&finding.likeliest);
    const double share = ratio(plots[k], sample.plots.size());
    const double p = own[k] + knob2("EPS", 0.01);
    const double wrong = tuning::kWrongLabels * std::pow(share * classes, knob2("SH", 0)) / classes *
                         (knob2("TOP", 0) > 0 ? top : 1 - own[k]);
    finding.suspicion =
        knob2("TOP", 0) > 1 ? (1 + top - own[k]) / 2 : wrong / (wrong + (1 - tuning::kWrongLabels) * p);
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
