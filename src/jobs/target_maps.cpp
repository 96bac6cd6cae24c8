#include "jobs/target_maps.hpp"

#include "evaluation/map_writer.hpp"
#include "evaluation/pictures.hpp"
#include "kernel/affine.hpp"
#include "lattice/class_probabilities.hpp"
#include "potters/error.hpp"

namespace potters {

std::vector<std::int64_t> write_target_maps(Context& context, const Image& image, const TrainedModel& model,
                                            const Settings& settings, const Lattice& lattice, const Fit& fit,
                                            const fs::path& folder) {
  const auto scope = context.timings.measure(Phase::write);
  const ClassProbabilities probabilities(lattice, fit.ascent.mixture, settings.calibration(model));

  // The image is no longer in memory, but its features give three bands back, less their means.
  std::vector<float> loadings;
  for (const int band : display_bands(image.band_names())) {
    loadings.insert(loadings.end(), fit.projection.loadings.row(band).begin(),
                    fit.projection.loadings.row(band).end());
  }
  const auto of_tile = [&](int t) {
    if (stop_requested()) throw Error(Status::interrupted, "stopped while writing the maps");
    return probabilities.of_tile(t);
  };
  const auto colours = [&](int t) {
    const Patch features = lattice.tiles()[t].features(lattice.tiles()[t].window());
    Patch bands(features.window, 3);
    bands.valid = features.valid;
    transform_planes(features.values, std::vector<float>(features.bands), loadings,
                     std::numeric_limits<float>::max(), bands.values);
    return bands;
  };
  return write_maps(
      context, {image.grid(), lattice.partition(), fit.legend, of_tile, colours, settings.options.probabilities},
      folder);
}

}  // namespace potters
