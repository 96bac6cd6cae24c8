#pragma once

#include <span>
#include <vector>

#include "method/features/densities.hpp"
#include "method/records/alignment.hpp"

namespace potters {

/// What some pixels say of their alignment. Those of different pixels add up.
struct AlignmentSums {
  static int size(const Radiometry& radiometry, int bands);
  /// The pixels of each component.
  [[nodiscard]] Vector masses() const;
  [[nodiscard]] double pixels() const { return masses().sum(); }

  /// For each component of the radiometry, the packed sums of the key bands as they are in the image. Then for
  /// every band, the number, the sum and the sum of squares of its values.
  std::vector<double> values;
  int components = 0;
  int key_bands = 0;
};

/// Fits alignments by EM, so that pixels follow the external image's radiometry. Its components have Student-t
/// tails, so clouds have little pull. Patches hold an image's own bands, gaps and all.
class AlignmentFitter {
 public:
  /// The expected log-likelihood of some pixels, as a function of the key bands' gains and offsets.
  struct Likelihood {
    [[nodiscard]] double at(const Alignment& alignment) const;

    std::vector<int> bands;
    double pixels = 0;
    Matrix curvature;  ///< Over the gains, then the offsets.
    Vector slope;
  };

  /// `log_density` for one thread, which allocates nothing after its first runs.
  class Scorer {
   public:
    explicit Scorer(const AlignmentFitter& fitter);
    /// It leaves the result as it is where a pixel is not valid.
    void log_density(ConstFloatRun bands, const std::uint8_t* valid, const BandScaling& scaling, float* densities);

   private:
    const std::vector<int>& key_bands_;
    Projector projector_;
    DensityEvaluator evaluator_;
  };

  AlignmentFitter(const Radiometry& radiometry, int bands);

  /// Of each pixel, with the Jacobian; 0 where it is not valid.
  [[nodiscard]] std::vector<float> log_density(const Patch& bands, const Alignment& alignment) const;
  /// `masses`, if given, take the place of the components' weights.
  [[nodiscard]] AlignmentSums expect(const Patch& bands, const Alignment& alignment,
                                     const Vector& masses = {}) const;
  [[nodiscard]] AlignmentSums unpack(std::span<const double> values) const;
  [[nodiscard]] Likelihood likelihood(const AlignmentSums& sums) const;
  /// The key bands get their likeliest alignment. The others get the mean and variance that the components have
  /// there.
  [[nodiscard]] Alignment maximise(const AlignmentSums& sums, Alignment alignment) const;
  [[nodiscard]] Alignment refine(const Patch& bands, Alignment alignment, int iterations) const;

  /// Places to start from.
  struct Matches {
    Alignment of_medians;    ///< With the key bands' medians matched, under the given gains,
    Alignment of_quartiles;  ///< and with all their quartiles.
  };
  [[nodiscard]] Matches match(const Patch& bands, const Alignment& given) const;
  /// Whether the pixels have enough of the external image's mix of components to believe in their alignment. A lake
  /// or a forest can be bent to look like one kind of land, but not like all.
  [[nodiscard]] bool is_varied(const AlignmentSums& sums) const;
  /// Makes the pixels invalid that have no key band, or a rare set of them, since each set costs a factorisation.
  void drop_rare_gaps(Patch& bands) const;

  [[nodiscard]] int sums_size() const { return AlignmentSums::size(radiometry_, bands_); }

 private:
  const Radiometry& radiometry_;
  int bands_;
  GapModel gaps_;
  Densities density_;
  std::vector<Gaussian> components_;  ///< In the bands' own units,
  std::vector<Matrix> precisions_;    ///< and their inverse scales.
};

}  // namespace potters
