#pragma once

#include "app/planning/footprint.hpp"
#include "geo/rasters/image.hpp"
#include "method/stages/stages.hpp"

namespace potters {

/// What a run on a sample of the image shows, with times in seconds of one of this machine's cores.
struct Trial {
  /// Collective; every rank runs the same trial on one thread.
  Trial(const Communicator& comm, const Image& image, const Footprint& footprint, const TrainedModel& model,
        const Settings& settings);

  double pixels = 0;  ///< The valid ones of the sample.
  int new_classes = 0;
  int sweeps = 0;
  double fixed_seconds = 0;     ///< For the decisions on the sample, which every rank makes.
  double read_seconds = 0;      ///< This and the rest are for one pixel.
  double sweep_seconds = 0;     ///< The evidence and all sweeps together,
  double evidence_seconds = 0;  ///< and the first alone.
  double write_seconds = 0;
  double written_bytes = 0;
  double value_bytes = 4;  ///< Of one band, as a rank keeps it between passes.
};

}  // namespace potters
