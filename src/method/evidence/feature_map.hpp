#pragma once

#include <span>

#include "geo/rasters/pixel_source.hpp"
#include "method/features/features.hpp"
#include "method/records/trained_model.hpp"
#include "method/zones/aligner.hpp"

namespace potters {

/// The features of one view, with what the densities must know of their pixels.
struct FeaturePlanes {
  Plane<float> values;
  Plane<std::uint8_t> valid;
  Plane<GapBits> gaps;
  const GapModel* model = nullptr;
};

/// A step's reading of those.
class FeatureInput {
 public:
  FeatureInput(Step& step, const FeaturePlanes& planes)
      : values_(step.reads(planes.values)),
        valid_(step.reads(planes.valid)),
        gaps_(step.reads(planes.gaps)),
        model_(planes.model) {}

  [[nodiscard]] FeatureRun operator()(const Window& strip) const {
    return {values_(strip), valid_(strip).values, gaps_(strip), model_};
  }

 private:
  Input<float> values_;
  Input<std::uint8_t> valid_;
  Input<GapBits> gaps_;
  const GapModel* model_;
};

/// The way from an image's bands to the model's features: the alignment of each pixel's zone, the filling of gaps,
/// and the projection. Any threads may use it at once.
class FeatureMap {
 public:
  struct Planes {
    FeaturePlanes first;
    FeaturePlanes second;  ///< Only to be read if the zones have second views.
    Plane<int> codes;      ///< See Aligner.
  };

  /// All three must outlive it, and it must outlive the pipelines that it is added to.
  FeatureMap(const GapModel& gaps, const Radiometry& radiometry, const Zoning& zoning, const Window& extent)
      : gaps_(gaps), zoning_(zoning), aligner_(zoning, radiometry, extent) {}

  [[nodiscard]] Planes add_to(Pipeline& pipeline, const ImagePlanes& image) const;

  [[nodiscard]] const GapModel& gaps() const { return gaps_; }
  /// The aligned bands of some pixels of a window, as one row. Those at a seam are not valid.
  [[nodiscard]] Patch aligned_sample(const PixelSource& image, const Window& window,
                                     std::span<const int> places) const;

 private:
  const GapModel& gaps_;
  const Zoning& zoning_;
  Aligner aligner_;
};

}  // namespace potters
