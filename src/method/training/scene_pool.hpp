#pragma once

#include <optional>
#include <vector>

#include "base/parallel/context.hpp"
#include "geo/labels/labels.hpp"
#include "geo/rasters/image.hpp"
#include "method/layers/layer_set.hpp"
#include "method/records/alignment.hpp"
#include "method/training/external_scan.hpp"

namespace potters {

/// An open image with its labels.
struct OpenScene {
  const Image& image;
  Labels& labels;
  const LayerSet& layers;
};

/// A pixel of one of the scenes.
struct Place {
  int scene = 0;
  int x = 0;
  int y = 0;
};

/// What one pass over each labelled scene finds, as if they were one image in the radiometry of the first.
struct ScenePool {
  /// Collective. `samples` says whether to draw what the robust preset needs.
  ScenePool(Context& context, const std::vector<OpenScene>& scenes, bool samples);

  std::vector<Alignment> alignments;  ///< One a scene.
  Matrix spectra;                     ///< A sample of all valid pixels, one a column, with its gaps.
  /// Of all valid pixels, and of each class's. Absent if there are gaps, or too many bands to need them.
  std::optional<Moments> moments;
  std::vector<Moments> class_moments;

  Legend legend;
  std::vector<std::int64_t> pixels;
  std::vector<Matrix> class_spectra;
  std::vector<std::vector<Place>> class_places;
  std::vector<Neighbourhood> neighbourhoods;
  /// For each scene, the places around its labels.
  std::vector<Surroundings> surroundings;
  /// For each scene, the class of each of its codes.
  std::vector<std::vector<int>> classes;
};

}  // namespace potters
