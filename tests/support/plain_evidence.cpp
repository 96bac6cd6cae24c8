#include "support/plain_evidence.hpp"

#include <cmath>
#include <numbers>

#include "base/core/numbers.hpp"
#include "base/numerics/special_functions.hpp"
#include "method/records/robust.hpp"

namespace potters::test {
namespace {

using Eigen::indexing::all;

Vector single(double value) { return Vector::Constant(1, value); }
double logistic(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

std::vector<int> present_bands(const Vector& bands) {
  std::vector<int> present;
  for (int b = 0; b < bands.size(); ++b) {
    if (!std::isnan(bands[b])) present.push_back(b);
  }
  return present;
}

/// ln of a Student-t's density at its centre.
double log_peak(const Matrix& scale, double tails) {
  const auto d = static_cast<double>(scale.rows());
  return log_gamma((tails + d) / 2) - log_gamma(tails / 2) - d / 2 * std::log(tails * std::numbers::pi) -
         Cholesky(scale).log_determinant / 2;
}

/// Each class's mixture of Student-t at x, and the log density of a typical pixel under the average component.
std::pair<Vector, double> mixtures_at(const Vector& x, const std::vector<Gaussian>& gaussians, double tails) {
  const double power = (tails + static_cast<double>(x.size())) / 2;
  Vector densities = Vector::Zero(gaussians.back().owner + 1);
  double typical = -power * (digamma(power) - digamma(tails / 2));
  for (const auto& [k, weight, mean, scale] : gaussians) {
    densities[k] += weight * std::exp(log_peak(scale, tails)) *
                    std::pow(1 + Cholesky(scale).quadratic(x - mean) / tails, -power);
    typical += weight * log_peak(scale, tails) / static_cast<double>(densities.size());
  }
  return {densities, typical};
}

/// The mixtures over the bands that a pixel has, on the scale of a pixel that has all. In the image as a whole, the
/// bands have that `covariance`.
Vector marginals_at(const Vector& bands, const Projection& projection, const Matrix& covariance,
                    const std::vector<Gaussian>& gaussians, double tails) {
  const std::vector<int> present = present_bands(bands);
  const Matrix loadings = projection.loadings(present, all);
  const Matrix of_present = covariance(present, present);
  // Bands that outnumber the features count only through the features that they imply.
  const Matrix seen = count(present) > projection.dimensions()
                          ? Matrix(loadings.transpose() * Cholesky(of_present).inverse())
                          : Matrix(Matrix::Identity(count(present), count(present)));
  std::vector<Gaussian> marginals = gaussians;
  for (Gaussian& g : marginals) {
    const Matrix excess = g.covariance - Matrix::Identity(g.mean.size(), g.mean.size());
    g.covariance = seen * Matrix(of_present + loadings * Matrix(excess * loadings.transpose())) * seen.transpose();
    g.mean = seen * Vector(loadings * g.mean);
  }
  const auto [densities, typical] =
      mixtures_at(seen * Vector(bands - projection.centre)(present), marginals, tails);
  return densities * std::exp(mixtures_at(gaussians.front().mean, gaussians, tails).second - typical);
}

/// Each of the forest's classes' share of some trees' votes.
Vector plain_votes(const Forest& forest, std::span<const Tree> trees, const Vector& inputs) {
  Vector votes = Vector::Zero(forest.classes);
  for (const Tree& tree : trees) {
    int leaf = 0;
    for (int n = 0; n < count(tree.splits); ++n) {
      if (leaf == tree.splits[n].leaf && inputs[tree.splits[n].input] > tree.splits[n].threshold) leaf = n + 1;
    }
    for (int k = 0; k < forest.classes; ++k) votes[k] += tree.votes[leaf * forest.padded_classes() + k];
  }
  return votes / votes.sum();
}

/// Averages the probabilities of the first classes with `other`'s. Those classes keep their total.
Vector averaged(Vector likelihoods, const Vector& other, double weight) {
  auto own = likelihoods.head(other.size());
  own = (1 - weight) * own + weight * own.sum() / other.sum() * other;
  return likelihoods;
}

}  // namespace

Matrix PlainEvidence::each_pixel(const std::function<Vector(int, int, std::int64_t)>& value) const {
  Matrix values;
  for_each_pixel(image_.window, [&](int x, int y) {
    const std::int64_t p = image_.window.index(x, y);
    if (image_.valid[p] == 0) return;
    const Vector own = value(x, y, p);
    if (values.size() == 0) values.setZero(own.size(), image_.pixels());
    values.col(p) = own;
  });
  return values;
}

Vector PlainEvidence::around(const Matrix& values, int x, int y, int radius) const {
  Vector sum = Vector::Zero(values.rows());
  for_each_pixel(Window{x, y, 1, 1}.grown(radius).intersection(image_.window),
                 [&](int i, int j) { sum += values.col(image_.window.index(i, j)); });
  return sum;
}

Matrix PlainEvidence::probabilities() const {
  return each_pixel([&](int, int, auto p) -> Vector { return likelihoods.col(p) / likelihoods.col(p).sum(); });
}

Vector PlainEvidence::aligned(std::int64_t p, int code, View view) const {
  const Alignment alignment = fit_.zoning.alignment_of(code, view);
  Vector bands(image_.bands);
  for (int b = 0; b < image_.bands; ++b)
    bands[b] = alignment.applied ? alignment.gain[b] * image_.band(b)[p] + alignment.offset[b] : image_.band(b)[p];
  return bands;
}

// Each pixel votes for the corrections of the cells around it, by their posterior probabilities.
Matrix PlainEvidence::choose_codes() const {
  const Zoning& zoning = fit_.zoning;
  const Radiometry& radiometry = robust_.radiometry;
  const Projection key = radiometry.standardisation();
  const int size = zoning.cell_size;
  const Window cells{0, 0, divide_up(image_.window.width, size), divide_up(image_.window.height, size)};
  const Matrix votes = each_pixel([&](int x, int y, auto p) -> Vector {
    Vector posterior = Vector::Zero(count(zoning.zones) * Zoning::kCodesOfZone);
    for_each_pixel(Window{x / size, y / size, 1, 1}.grown(1).intersection(cells),
                   [&](int i, int j) { ++posterior[zoning.code_at(i, j)]; });
    for (int code = 0; code < posterior.size(); ++code) {
      if (posterior[code] == 0 || posterior[code] == posterior.sum()) continue;
      const Vector bands = aligned(p, code, View::first)(radiometry.bands);
      const Alignment alignment = zoning.alignment_of(code);
      posterior[code] *=
          marginals_at(bands, key, key.loadings * key.loadings.transpose(), radiometry.density, tuning::kTails)[0];
      for (const int b : present_bands(bands))
        posterior[code] *= alignment.applied ? alignment.gain[radiometry.bands[b]] : 1;
    }
    return posterior / posterior.sum();
  });
  return each_pixel([&](int x, int y, auto) {
    int code = 0;
    around(votes, x, y, 4).maxCoeff(&code);
    return single(code);
  });
}

Matrix PlainEvidence::forest_inputs(const Matrix& features) const {
  const Descriptor& descriptor = robust_.descriptor;
  const Matrix ones = each_pixel([](int, int, auto) { return single(1); });
  const Matrix bounded = features.topRows(descriptor.textured).cwiseMin(30).cwiseMax(-30);
  const Matrix squared = bounded.cwiseAbs2();
  return each_pixel([&](int x, int y, auto p) -> Vector {
    Matrix texture(4, bounded.rows());
    for (int row = 0; const int radius : {2, 7}) {
      const double pixels = around(ones, x, y, radius)[0];
      const Vector mean = around(bounded, x, y, radius) / pixels;
      const Vector variance = around(squared, x, y, radius) / pixels - mean.cwiseAbs2();
      texture.row(row++) = mean;
      texture.row(row++) = (variance.array() + 3e-3).log2();
    }
    Vector inputs(descriptor.inputs());
    inputs << features.col(p), descriptor.band_loadings * features.col(p), texture.reshaped();
    return (inputs - descriptor.centre).cwiseProduct(descriptor.scale).array().round().min(127).max(-127);
  });
}

PlainEvidence::Opinion PlainEvidence::look(View view) const {
  Mixture mixture = fit_.ascent.mixture;
  for (Component& c : mixture.components) c.posterior = view == View::first ? c.posterior : c.prior;
  const std::vector<Gaussian> gaussians = expected_gaussians(mixture);
  const Projection& projection = model_.projection;
  const Matrix& covariance = robust_.band_covariance;
  const auto bands_of = [&](std::int64_t p) { return aligned(p, static_cast<int>(codes_(p)), view); };

  Opinion opinion;
  // A gap takes its expected value.
  opinion.features = each_pixel([&](int, int, auto p) -> Vector {
    const Vector centred = bands_of(p) - projection.centre;
    const std::vector<int> present = present_bands(centred);
    const Vector pull = Cholesky(covariance(present, present)).inverse() * Vector(centred(present));
    return projection.weights * Vector(Matrix(covariance(all, present)) * pull);
  });
  opinion.inputs = forest_inputs(opinion.features);

  const Matrix densities = each_pixel([&](int, int, auto p) {
    return marginals_at(bands_of(p), projection, covariance, gaussians, robust_.tails);
  });
  opinion.mixtures = Vector((mixture.field / mixture.likelihood_weight).array().exp()).asDiagonal() * densities;
  opinion.novelty = each_pixel([&](int, int, auto p) {
    const double best = std::log(densities.col(p).head(mixture.known_classes).maxCoeff());
    const double deficit = std::max(robust_.typicality.low + robust_.typicality.spread - best, 0.0);
    return single(deficit / (deficit + projection.dimensions()));
  });

  // The second view has its share of the trees. The first has the rest, or all if there are several zones.
  std::span<const Tree> trees = robust_.forest.trees;
  const auto of_second = static_cast<std::size_t>(std::ceil(count(trees) * fit_.zoning.second_weight()));
  trees =
      view == View::second ? trees.first(of_second) : trees.subspan(fit_.zoning.zones.size() > 1 ? 0 : of_second);
  opinion.likelihoods = each_pixel([&](int, int, auto p) {
    const Vector votes = plain_votes(robust_.forest, trees, opinion.inputs.col(p)).head(mixture.known_classes);
    return averaged(opinion.mixtures.col(p), votes, robust_.forest_weight);
  });
  return opinion;
}

PlainEvidence::PlainEvidence(const Patch& image, const TrainedModel& model, const Fit& fit)
    : image_(image), model_(model), robust_(*model.robust), fit_(fit), codes_(choose_codes()) {
  const Zoning& zoning = fit.zoning;
  const Mixture& mixture = fit.ascent.mixture;
  zones = (codes_ / Zoning::kCodesOfZone).array().floor();
  const auto zone_of = [&](std::int64_t p) { return static_cast<int>(zones(p)); };
  first = look(View::first);
  likelihoods = first.likelihoods;
  if (zoning.second_weight() > 0) {
    const Matrix second = look(View::second).likelihoods.topRows(mixture.known_classes);
    likelihoods = each_pixel([&](int, int, auto p) {
      return averaged(first.likelihoods.col(p), second.col(p), zoning.second_views[zone_of(p)].weight);
    });
  }
  doubt = each_pixel([&](int, int, auto p) {
    return single(tuning::kViewDoubt * fit.disagreement +
                  tuning::kUnlikenessDoubt * std::pow(1 - mixture.likeness(), 2) +
                  tuning::kShiftDoubt * std::log1p(zoning.zones[zone_of(p)].evidence));
  });
}

void PlainEvidence::add_labels(const TargetLabels& labels, const PointsTerm& fitted) {
  const PointsTerm::Learners& learners = fitted.learners();
  const PointNetwork::Weights& network = learners.network->weights();
  const Matrix hidden = network.hidden.cast<double>();
  const Matrix slopes = network.slopes.cast<double>();
  const Matrix output = network.output.cast<double>();
  const int known = fit_.ascent.mixture.known_classes;
  const std::vector<int> codes = labels.read(image_.window);
  likelihoods = each_pixel([&](int x, int y, auto p) {
    const double across = 200 * ratio(x, image_.window.width) - 100;
    const double down = 200 * ratio(y, image_.window.height) - 100;
    Vector bytes(network.centre.size());
    bytes << first.inputs.col(p), std::trunc(across), std::trunc(down), std::trunc((across + down) / 2),
        std::trunc((across - down) / 2);
    Vector inputs(bytes.size() + 1);
    inputs << (bytes - network.centre.cast<double>()) / PointNetwork::Weights::kByteSpread, 1;

    const Vector before = likelihoods.col(p).head(known) / likelihoods.col(p).head(known).sum();
    const Vector logits =
        fitted.guidance().trust * before.array().log().max(tuning::kLeastLogProbability).matrix() +
        slopes * inputs + output * Vector(Vector(hidden * inputs).cwiseMax(0));
    Vector after =
        averaged(averaged(likelihoods.col(p), logits.array().exp(), 1),
                 plain_votes(learners.forest, learners.forest.trees, bytes), fitted.guidance().forest_weight);
    after.head(known).array() *= learners.odds.cast<double>();
    if (codes[p] != kUnlabelled)
      after[index_of_code(fit_.legend, codes[p])] *= label_probability(1, known) / label_probability(0, known);
    return after;
  });
  doubt *= learners.kept_doubt;
}

void PlainEvidence::add_prior(const PriorMap& prior, const PriorTrust& trust) {
  const std::vector<int> said = prior.read(image_.window);
  const Matrix so_far = probabilities();
  const Matrix if_it_holds = each_pixel([&](int, int, auto p) {
    Vector held = Vector::Zero(so_far.rows());
    if (said[p] == PriorMap::kNoClass) return held;
    for (const int k : prior.members(said[p]))
      held[k] = (so_far(k, p) + std::exp(tuning::kLeastLogProbability)) / trust.shares[said[p]];
    return held;
  });
  const Matrix agreement = each_pixel([&](int, int, auto p) -> Vector {
    return said[p] == PriorMap::kNoClass ? Eigen::Vector2d(0, 0)
                                         : Eigen::Vector2d(std::log(if_it_holds.col(p).sum()), 1);
  });
  const Matrix holds = each_pixel([&](int x, int y, auto p) {
    if (said[p] == PriorMap::kNoClass) return single(0);
    Vector pooled = Vector::Zero(2);
    for_each_pixel(Window{x, y, 1, 1}.grown(tuning::kFlagRadius),
                   [&](int i, int j) { pooled += around(agreement, i, j, tuning::kFlagRadius); });
    const double odds = (trust.holds[said[p]] + 1e-3) / (1 - trust.holds[said[p]] + 1e-3);
    return single(logistic(std::log(odds) - tuning::kFlagPrice + tuning::kPatchWeight * pooled[0] / pooled[1]));
  });
  likelihoods = each_pixel([&](int, int, auto p) -> Vector {
    return holds(p) == 0 ? likelihoods.col(p) : averaged(likelihoods.col(p), if_it_holds.col(p), holds(p));
  });
  change = each_pixel([&](int, int, auto p) { return single(said[p] == PriorMap::kNoClass ? NAN : 1 - holds(p)); });
  doubt.array() *= 1 - holds.array();
}

Patch PlainEvidence::tempered() const {
  Patch nats = Patch::like(image_, static_cast<int>(likelihoods.rows()));
  const Matrix values = each_pixel([&](int, int, auto p) -> Vector {
    return fit_.ascent.mixture.likelihood_weight *
           (likelihoods.col(p) / likelihoods.col(p).maxCoeff()).array().log();
  });
  Eigen::Map<Eigen::MatrixXf>(nats.values.data(), nats.pixels(), nats.bands) = values.transpose().cast<float>();
  return nats;
}

Matrix PlainEvidence::confidence(const Matrix& c, const Calibration& calibration) const {
  const Matrix alone = probabilities();
  return each_pixel([&](int x, int y, auto p) {
    int mapped = 0;
    c.col(p).maxCoeff(&mapped);
    const Vector near = around(alone, x, y, calibration.radius);
    const double support = near[mapped] / near.sum();
    const double log_odds = std::log((support + Calibration::kSoftening) / (1 - support + Calibration::kSoftening));
    const double own = std::exp(-doubt(p)) * logistic(calibration.intercept + calibration.slopes[0] * log_odds);
    return single(std::max(own, ratio(1, c.rows())));
  });
}

}  // namespace potters::test
