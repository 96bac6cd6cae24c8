#pragma once

#include <array>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "method/kernel/affine.hpp"
#include "method/model/projection.hpp"
#include "potters/error.hpp"

namespace potters {

/// Tells from two images of one place where the land has changed.
///
/// Each date's pixel is regressed on the other date's and its four neighbours, which absorbs season, haze, sensor
/// and a pixel of misregistration. Where the land is the same, that predicts it better than the image as a whole
/// does. Where it has changed, it predicts worse.
class ChangeDetector {
 public:
  /// The later image, and blocks of it that are the same on all ranks.
  struct Target {
    const PixelSource& image;
    const std::vector<Window>& blocks;
    const Partition& tiles;
  };

  struct TooFewPixels : Error {
    explicit TooFewPixels(const Error& error) : Error(error) {}
  };

  /// Both images must outlive it. Throws that if they have too few clear pixels in common. Collective.
  ChangeDetector(const Communicator& comm, const Target& target, const PixelSource& earlier);

  /// Two bands. The first has the nats a feature by which change is the better explanation, within ±1. The second
  /// is 1 where both images have their bands at the pixel and its neighbours; elsewhere both are 0.
  [[nodiscard]] Plane<float> add_scores(Pipeline& pipeline, const ImagePlanes& target) const;
  /// The share of the target's valid pixels at which that is so.
  [[nodiscard]] double compared_share() const { return compared_share_; }
  /// False if the earlier image says little of a pixel, and hardly more than it does from some way off. It is then
  /// of another place, or badly placed.
  [[nodiscard]] bool shows_the_place() const { return shows_the_place_; }

 private:
  /// The features of one of the two images.
  struct Date {
    Date(const Communicator& comm, const Target& target, const PixelSource& image);
    /// Valid where it has all of `bands`.
    [[nodiscard]] ImagePlanes add_features(Pipeline& pipeline, const ImagePlanes& image) const;

    std::vector<int> bands;  ///< Those that most pixels have.
    Projection projection;
  };

  /// A Student-t density of a date's features given some inputs, as the map from all of them to whitened residuals.
  struct Predictor {
    AffineMap residuals;
    double log_determinant = 0;
  };

  /// For each date: its features, followed by the other's at the pixel and its four neighbours; or at five pixels
  /// that lie `afar`.
  [[nodiscard]] std::array<ImagePlanes, 2> add_stacks(Pipeline& pipeline, const ImagePlanes& target,
                                                      bool afar = false) const;
  /// A sample of one date's, one a column. Collective.
  [[nodiscard]] Matrix sample_stacks(const Communicator& comm, const Target& target, int date, bool afar) const;
  /// From such stacks, one a column, of which the first `inputs` rows after the features are used.
  static Predictor fit(const Matrix& stacks, int features, int inputs);

  const PixelSource& earlier_;
  std::array<Date, 2> dates_;
  std::array<Predictor, 2> given_other_;
  std::array<Predictor, 2> alone_;
  double compared_share_ = 0;
  bool shows_the_place_ = true;
};

}  // namespace potters
