#include "method/zones/alignment_fitter.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

POTTERS_WIDE_LOOPS void add_where_present(const float* values, const std::uint8_t* valid, int size, float term,
                                          float* sums) {
  for (int p = 0; p < size; ++p) sums[p] += (valid[p] & int{!std::isnan(values[p])}) != 0 ? term : 0;
}

}  // namespace

int AlignmentSums::size(const Radiometry& radiometry, int bands) {
  return count(radiometry.density) * packed_size(count(radiometry.bands)) + 3 * bands;
}

Vector AlignmentSums::masses() const {
  Vector sizes(components);
  for (std::ptrdiff_t g = 0; g < components; ++g) sizes[g] = values[g * packed_size(key_bands)];
  return sizes;
}

double AlignmentFitter::Likelihood::at(const Alignment& alignment) const {
  Vector point(2 * bands.size());
  point << alignment.gain(bands), alignment.offset(bands);
  return slope.dot(point) - point.dot(curvature * point) / 2 +
         pixels * point.head(count(bands)).array().log().sum();
}

AlignmentFitter::AlignmentFitter(const Radiometry& radiometry, int bands)
    : radiometry_(radiometry),
      bands_(bands),
      gaps_(radiometry.standardisation(), {}),
      density_(Densities::pooled(radiometry.density, tuning::kTails)) {
  for (const Gaussian& component : radiometry.density) {
    const Moments own = Moments{1, component.mean, component.covariance}.transformed(gaps_.projection().loadings,
                                                                                     radiometry.centre);
    components_.push_back({0, component.weight, own.mean, own.scatter});
    precisions_.push_back(Cholesky(own.scatter).inverse());
  }
}

AlignmentFitter::Scorer::Scorer(const AlignmentFitter& fitter)
    : key_bands_(fitter.radiometry_.bands), projector_(fitter.gaps_, key_bands_), evaluator_(fitter.density_) {}

void AlignmentFitter::Scorer::log_density(ConstFloatRun bands, const std::uint8_t* valid,
                                          const BandScaling& scaling, float* densities) {
  evaluator_.evaluate(projector_.project(bands, valid, scaling), std::array{1}, {densities, 0, 1, bands.pixels});
  for (const int b : key_bands_)
    add_where_present(bands.band(b), valid, bands.pixels, std::log(scaling.gains[b]), densities);
}

std::vector<float> AlignmentFitter::log_density(const Patch& bands, const Alignment& alignment) const {
  std::vector<float> densities(bands.pixels());
  Scorer(*this).log_density(bands.run(), bands.valid.data(), BandScaling(alignment), densities.data());
  return densities;
}

AlignmentSums AlignmentFitter::unpack(std::span<const double> values) const {
  return {{values.begin(), values.end()}, count(components_), count(radiometry_.bands)};
}

AlignmentSums AlignmentFitter::expect(const Patch& bands, const Alignment& alignment, const Vector& masses) const {
  std::vector<Gaussian> mixed = masses.size() > 0 ? radiometry_.density : std::vector<Gaussian>();
  for (int g = 0; g < masses.size(); ++g) mixed[g].weight = masses[g] + 1;
  const Densities density = mixed.empty() ? density_ : Densities::pooled(mixed, tuning::kTails);
  const Vector gains = alignment.gain(radiometry_.bands);
  const Matrix back = radiometry_.spread.cwiseQuotient(gains).asDiagonal();
  const Vector origin = (radiometry_.centre - Vector(alignment.offset(radiometry_.bands))).cwiseQuotient(gains);
  std::vector<double> values;
  Projector projector(gaps_, radiometry_.bands);
  for (const Moments& moments :
       density.moments(projector.project(bands.run(), bands.valid.data(), BandScaling(alignment))))
    std::ranges::copy(moments.transformed(back, origin).packed(), std::back_inserter(values));

  for (int b = 0; b < bands_; ++b) {
    std::array<double, 3> powers{};
    const std::span<const float> plane = bands.band(b);
    for (std::size_t p = 0; p < plane.size() && radiometry_.band_means.size() > 0; ++p) {
      if (bands.valid[p] == 0 || std::isnan(plane[p])) continue;
      const double value = plane[p];
      powers = {powers[0] + 1, powers[1] + value, powers[2] + value * value};
    }
    values.insert(values.end(), powers.begin(), powers.end());
  }
  return unpack(values);
}

AlignmentFitter::Likelihood AlignmentFitter::likelihood(const AlignmentSums& sums) const {
  const int n = sums.key_bands;
  Likelihood result{radiometry_.bands, sums.pixels(), Matrix::Zero(2 * n, 2 * n), Vector::Zero(2 * n)};
  for (int g = 0; g < sums.components; ++g) {
    const Moments data =
        Moments::unpack(std::span(sums.values).subspan(std::size_t{1} * g * packed_size(n)), Vector::Zero(n));
    const Matrix& precision = precisions_[g];
    const Vector first = data.count * data.mean;
    const Vector pull = precision * components_[g].mean;
    result.curvature.topLeftCorner(n, n) += precision.cwiseProduct(data.scatter + first * data.mean.transpose());
    result.curvature.topRightCorner(n, n) += first.asDiagonal() * precision;
    result.curvature.bottomRightCorner(n, n) += data.count * precision;
    result.slope.head(n) += pull.cwiseProduct(first);
    result.slope.tail(n) += data.count * pull;
  }
  result.curvature.bottomLeftCorner(n, n) = result.curvature.topRightCorner(n, n).transpose();
  return result;
}

Alignment AlignmentFitter::maximise(const AlignmentSums& sums, Alignment alignment) const {
  const Likelihood whole = likelihood(sums);
  if (whole.pixels < 1) return alignment;
  const int n = sums.key_bands;

  // With the offsets eliminated, each gain in turn is the positive root of a quadratic.
  const Matrix cross = whole.curvature.topRightCorner(n, n);
  const Matrix inverse = Cholesky(whole.curvature.bottomRightCorner(n, n)).inverse();
  const Matrix curvature = whole.curvature.topLeftCorner(n, n) - cross * inverse * cross.transpose();
  const Vector slope = whole.slope.head(n) - cross * (inverse * whole.slope.tail(n));
  Vector gain = alignment.gain(radiometry_.bands);
  for (int round = 0; round < 20; ++round) {
    for (int b = 0; b < n; ++b) {
      const double own = curvature(b, b);
      const double rest = slope[b] - curvature.row(b).dot(gain) + own * gain[b];
      const bool constant_band = own <= 1e-9 * whole.curvature(b, b);
      if (!constant_band) gain[b] = (rest + std::sqrt(rest * rest + 4 * own * whole.pixels)) / (2 * own);
    }
  }
  const Vector offset = inverse * (whole.slope.tail(n) - cross.transpose() * gain);
  if (!offset.allFinite() || !(gain.minCoeff() > 0)) return alignment;

  const Vector usage = sums.masses() / whole.pixels;
  for (int b = 0; b < radiometry_.band_means.rows(); ++b) {
    const Moments own =
        Moments::unpack(std::span(sums.values).last(std::size_t{3} * (bands_ - b)), Vector::Zero(1));
    const double mean = radiometry_.band_means.row(b).dot(usage);
    const double variance = usage.dot(
        ((radiometry_.band_means.row(b).array() - mean).square() + radiometry_.band_variances.row(b).array())
            .matrix());
    if (own.count < tuning::kLeastPixels || variance <= 0 ||
        own.scatter(0, 0) <= 1e-9 * own.count * own.mean[0] * own.mean[0])
      continue;
    alignment.gain[b] = std::sqrt(variance * own.count / own.scatter(0, 0));
    alignment.offset[b] = mean - alignment.gain[b] * own.mean[0];
  }
  alignment.gain(radiometry_.bands) = gain;
  alignment.offset(radiometry_.bands) = offset;
  alignment.applied = true;
  return alignment;
}

Alignment AlignmentFitter::refine(const Patch& bands, Alignment alignment, int iterations) const {
  for (int i = 0; i < iterations; ++i) alignment = maximise(expect(bands, alignment), alignment);
  return alignment;
}

AlignmentFitter::Matches AlignmentFitter::match(const Patch& bands, const Alignment& given) const {
  Matches matches{given, given};
  for (int i = 0; i < count(radiometry_.bands); ++i) {
    const int b = radiometry_.bands[i];
    std::vector<double> values;
    for (int p = 0; p < bands.pixels(); ++p) {
      if (bands.valid[p] != 0 && !std::isnan(bands.band(b)[p])) values.push_back(bands.band(b)[p]);
    }
    if (values.empty()) continue;
    const auto [lower, median, upper] = quartiles(std::move(values));
    if (upper > lower) matches.of_quartiles.gain[b] = radiometry_.spread[i] / (upper - lower);
    for (Alignment* own : {&matches.of_medians, &matches.of_quartiles})
      own->offset[b] = radiometry_.centre[i] - own->gain[b] * median;
  }
  return matches;
}

bool AlignmentFitter::is_varied(const AlignmentSums& sums) const {
  const Vector mix = sums.masses() / std::max(sums.pixels(), 1.0);
  double variety = 0;
  for (int g = 0; g < sums.components; ++g) variety += std::min(mix[g], components_[g].weight);
  return variety >= tuning::kLeastVariety;
}

void AlignmentFitter::drop_rare_gaps(Patch& bands) const {
  constexpr int kMostSets = 24;
  if (std::ranges::max(bands.gaps()) == 0) return;
  std::vector<std::uint64_t> sets(bands.pixels());
  for (const int b : radiometry_.bands) {
    for (int p = 0; p < bands.pixels(); ++p)
      sets[p] = sets[p] << 1 | (bands.valid[p] != 0 && !std::isnan(bands.band(b)[p]) ? 1 : 0);
  }
  std::map<std::uint64_t, int> pixels;
  for (const std::uint64_t set : sets) ++pixels[set];
  pixels.erase(0);
  std::vector<std::pair<std::uint64_t, int>> common(pixels.begin(), pixels.end());
  std::ranges::stable_sort(common, std::greater{}, &std::pair<std::uint64_t, int>::second);
  for (int i = kMostSets; i < count(common); ++i) pixels.erase(common[i].first);
  for (int p = 0; p < bands.pixels(); ++p) bands.valid[p] = pixels.contains(sets[p]) ? 1 : 0;
}

}  // namespace potters
