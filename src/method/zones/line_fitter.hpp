#pragma once

#include <span>
#include <vector>

#include "method/features/densities.hpp"
#include "method/records/alignment.hpp"

namespace potters {

/// What some pixels say of their alignment. Those of different pixels add up.
struct LineSums {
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
class LineFitter {
 public:
  /// The expected log-likelihood of some pixels, as a function of the key bands' gains and offsets.
  struct Likelihood {
    [[nodiscard]] double at(const Alignment& line) const;

    std::vector<int> bands;
    double pixels = 0;
    Matrix curvature;  ///< Over the gains, then the offsets.
    Vector slope;
  };

  LineFitter(const Radiometry& radiometry, int bands);

  /// Of each pixel, with the Jacobian; 0 where it is not valid.
  [[nodiscard]] std::vector<float> log_density(const Patch& bands, const Alignment& line) const;
  /// `masses`, if given, take the place of the components' weights.
  [[nodiscard]] LineSums expect(const Patch& bands, const Alignment& line, const Vector& masses = {}) const;
  [[nodiscard]] LineSums unpack(std::span<const double> values) const;
  [[nodiscard]] Likelihood likelihood(const LineSums& sums) const;
  /// The key bands get their likeliest line. The others get the mean and variance that the components have there.
  [[nodiscard]] Alignment maximise(const LineSums& sums, Alignment line) const;
  [[nodiscard]] Alignment refine(const Patch& bands, Alignment line, int iterations) const;

  /// Places to start from: with the key bands' quartiles matched, or only their medians, under the gains of `line`.
  [[nodiscard]] Alignment match_quartiles(const Patch& bands, Alignment line, bool medians_only) const;
  /// Whether the pixels have enough of the external image's mix of components to believe in their line. A lake or a
  /// forest can be bent to look like one kind of land, but not like all.
  [[nodiscard]] bool is_varied(const LineSums& sums) const;
  /// Makes the pixels invalid that have no key band, or a rare set of them, since each set costs a factorisation.
  void drop_rare_gaps(Patch& bands) const;

  [[nodiscard]] int sums_size() const { return LineSums::size(radiometry_, bands_); }

 private:
  [[nodiscard]] Features aligned_features(const Patch& bands, const Alignment& line) const;

  const Radiometry& radiometry_;
  int bands_;
  GapModel gaps_;
  Densities density_;
  std::vector<Gaussian> components_;  ///< In the bands' own units,
  std::vector<Matrix> precisions_;    ///< and their inverse scales.
};

}  // namespace potters
