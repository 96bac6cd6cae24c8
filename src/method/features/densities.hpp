#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "method/features/features.hpp"
#include "method/kernel/densities.hpp"
#include "method/kernel/rare_gaps.hpp"

namespace potters {

/// Each class's density, a mixture of Student-t, over the bands that each pixel has. A pixel with gaps is put on
/// the scale of one without, by what a typical pixel gains or loses through those gaps. Any threads may use it at
/// once, for the features of one GapModel.
class Densities {
 public:
  /// `gaussians` are in the order of their classes, with their weights within them. `tails` are the degrees of
  /// freedom, or 0 for Gaussians.
  Densities(std::vector<Gaussian> gaussians, int classes, double tails);
  /// As the components of one class.
  static Densities pooled(std::vector<Gaussian> gaussians, double tails);
  /// With a class for each.
  static Densities apart(std::vector<Gaussian> gaussians, double tails);

  [[nodiscard]] int classes() const { return classes_; }
  [[nodiscard]] const std::vector<Gaussian>& gaussians() const { return gaussians_; }

  /// One band a class, in nats; 0 where a pixel is not valid. To be compared with those of a `rival`, they take its
  /// allowance for gaps.
  [[nodiscard]] Patch evaluate(const Features& features, const Densities* rival = nullptr) const;
  /// Each Gaussian's expected statistics of the whole features, if every class takes every valid pixel.
  [[nodiscard]] std::vector<Moments> moments(const FeatureRun& features) const;

 private:
  friend class DensityEvaluator;

  /// The Gaussians as one pattern of gaps shows them.
  struct Marginals {
    GapPattern pattern;
    StudentTables tables;
    double typical = 0;  ///< The log density of a typical pixel, less the weights' part.
  };
  struct Cache;

  [[nodiscard]] Marginals factorise(GapPattern pattern) const;
  /// Factorising every Gaussian costs as much as thousands of pixels, so the latest are kept.
  [[nodiscard]] std::shared_ptr<const Marginals> marginals(const MissingBands& missing,
                                                           const GapModel* model) const;
  [[nodiscard]] const WhitenerTable& whiteners() const;

  std::vector<Gaussian> gaussians_;
  std::vector<ExpectedDensity> whole_;
  int classes_;
  double tails_;
  std::shared_ptr<const Marginals> without_gaps_;
  std::shared_ptr<Cache> cache_;
};

/// A Student-t's statistics, in the form in which parts add up. Its scales weigh the pixels' mean and scatter, but
/// are not pixels themselves.
struct StudentMoments {
  /// With the pixels as their count.
  [[nodiscard]] Moments settled() const { return {pixels, scaled.mean, scaled.scatter}; }

  Moments scaled;     ///< Its count sums the responsibilities times the scales,
  double pixels = 0;  ///< and this the responsibilities.
};

/// Takes runs of features through some Densities, which must outlive it. For one thread. It leaves the results of
/// pixels that are not valid as they are, and needs no padding.
class DensityEvaluator {
 public:
  explicit DensityEvaluator(const Densities& densities, const Densities* rival = nullptr);

  /// See class_densities.
  void evaluate(const FeatureRun& features, std::span<const int> group_ends, FloatRun log_densities,
                FloatRun shares = {});
  /// Adds each Gaussian's expected statistics of the whole features. See mixture_sums for `shares`.
  void add_moments(const FeatureRun& features, ConstFloatRun shares, std::vector<StudentMoments>& moments);

 private:
  /// The Gaussians of one Densities under a rare pattern.
  class RareMarginals {
   public:
    void set(const Densities& densities, const GapPattern& pattern);
    /// Sets `logs` and `scales` for a pixel.
    void measure(ConstFloatRun features, int pixel);
    /// Turns the `logs` of the Gaussians from `first` up to `last` into their shares. Returns their log density.
    float normalise(int first, int last);

    double typical = 0;         ///< As in Densities::Marginals.
    std::vector<float> logs;    ///< Each Gaussian's log density,
    std::vector<float> scales;  ///< and the Student-t's expected scale.

   private:
    const WhitenerTable* table_ = nullptr;
    Tails tails_;
    GapFactors factors_;
    std::vector<float> constants_;
  };

  void for_each_pattern(const FeatureRun& features, const GapGroups::Visit& visit);
  void evaluate_rare(const FeatureRun& features, const MissingBands& missing, std::span<const PixelSpan> spans,
                     std::span<const int> group_ends, FloatRun log_densities, FloatRun shares);
  [[nodiscard]] std::vector<StudentMoments> rare_moments(const FeatureRun& features, const GapPattern& pattern,
                                                         std::span<const PixelSpan> spans, ConstFloatRun shares);

  const Densities& densities_;
  const Densities& rival_;
  std::optional<Workspace> for_densities_;
  std::optional<Workspace> for_moments_;
  GapGroups groups_;
  RareMarginals rare_;
  RareMarginals rare_rival_;
};

}  // namespace potters
