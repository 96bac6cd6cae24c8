#pragma once

#include "app/planning/footprint.hpp"
#include "geo/rasters/image.hpp"
#include "method/stages/stages.hpp"

namespace potters {

/// What a run on a few districts of an image shows, with times in seconds of one of this machine's cores.
struct Trial {
  /// Collective; every rank runs the same trial on one thread. `layers` may be null.
  Trial(const Context& context, const Image& image, const Footprint& footprint, const TrainedModel& model,
        const Settings& settings, LayerSet* layers);

  int new_classes = 0;
  int sweeps = 0;
  bool full_posterior = false;   ///< Whether the posterior is fitted to every pixel, and not to a sample.
  double sample_bytes_read = 0;  ///< In the passes over the sample.

  // For one pixel.
  double read_seconds = 0;
  double search_seconds = 0;     ///< For zones and new classes, which one thread seeks in a whole district.
  double posterior_seconds = 0;  ///< Of a pixel that the posterior is fitted to.
  double evidence_seconds = 0;
  double sweep_seconds = 0;  ///< All sweeps together.
  double write_seconds = 0;
  double read_bytes = 0;     ///< Of the image, and of its decoded tiles.
  double written_bytes = 0;  ///< Of the maps.
  double value_bytes = 4;    ///< Of one band, as a rank keeps it between passes.
};

}  // namespace potters
