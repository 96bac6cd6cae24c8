#pragma once

#include <map>
#include <vector>

#include "base/pipeline/pipeline.hpp"
#include "method/features/gap_groups.hpp"
#include "method/kernel/affine.hpp"
#include "method/records/alignment.hpp"

namespace potters {

/// A run of features, with what the densities must know of its pixels.
struct FeatureRun {
  ConstFloatRun values;
  const std::uint8_t* valid = nullptr;
  GapRun gaps;                      ///< It may have no bands, if there are no gaps.
  const GapModel* model = nullptr;  ///< Null only then.
};

/// An Alignment's gains and offsets in single precision, whether it is marked as applied or not.
struct BandScaling {
  explicit BandScaling(const Alignment& alignment);

  std::vector<float> gains;
  std::vector<float> offsets;
};

/// Turns runs of bands into features: aligns them, fills each gap with its expectation, and projects. For one
/// thread.
class Projector {
 public:
  /// `model` must outlive it. The projection's bands are those of an image that `picked` lists, or else all.
  explicit Projector(const GapModel& model, std::vector<int> picked = {});
  /// For pixels with no gaps. Any that they have count as the band's centre.
  explicit Projector(const Projection& projection, std::vector<int> picked = {});

  /// In three steps, for a run whose pixels have several alignments: `begin`, `align` for each stretch, and
  /// `finish`.
  void begin(int pixels) { centred_.reshape(count_bands(), pixels); }
  void align(ConstFloatRun bands, PixelSpan span, const BandScaling& scaling);
  /// `features` is padded.
  void finish(GapRun gaps, const std::uint8_t* valid, FloatRun features);

  /// All at once. The result lasts until the next call.
  [[nodiscard]] FeatureRun project(ConstFloatRun bands, const std::uint8_t* valid, const BandScaling& scaling);

 private:
  [[nodiscard]] int count_bands() const { return static_cast<int>(picked_.size()); }
  void fill_gaps(const MissingBands& missing, std::span<const PixelSpan> spans);

  const GapModel* model_ = nullptr;
  std::vector<int> picked_;
  std::vector<int> used_in_image_;
  std::vector<float> centre_;
  AffineMap projection_;
  std::map<MissingBands, AffineMap> regressions_;  ///< The latest, of common patterns.
  GapGroups groups_;
  RunBuffer<float> centred_;
  RunBuffer<float> gathered_;
  RunBuffer<float> expected_;
  RunBuffer<GapBits> gaps_;
  RunBuffer<float> features_;
};

/// A step with such a projector, and no alignment.
Plane<float> add_plain_features(Pipeline& pipeline, Plane<float> bands, const Projection& projection,
                                std::vector<int> picked = {});

}  // namespace potters
