#pragma once

#include "base/pipeline/pipeline.hpp"

namespace potters {

/// All that a map can say of a pixel. A class is its place in a legend, and what is not a number is nodata. Only
/// the first five are always there.
struct MapPlanes {
  Plane<std::uint8_t> valid;
  Plane<float> classes;
  Plane<float> second;
  Plane<float> confidence;
  Plane<float> entropy;
  Plane<float> probabilities;

  // Of the robust preset.
  Plane<float> zones;  ///< From 1.
  Plane<float> observed;
  Plane<float> novelty;
  Plane<float> exact_novelty;  ///< Not rounded for the file.
  Plane<float> change;
  Plane<float> prior_classes;
  Plane<float> labelled;

  // Of a map with rules. Only the first is known to the maps that are made from it.
  Plane<float> allowed;
  Plane<float> rules;
  Plane<float> overruled;  ///< See Decisions.

  // Of `series`.
  Plane<float> filled;

  // Of `calibrate`.
  Plane<float> sets;
  Plane<float> set_size;
};

/// The planes that follow from the probabilities, for pixels whose classes are `mapped`; or the likeliest, if that
/// is absent. They obey any rules, as `mapped` must.
MapPlanes add_ranks(Pipeline& pipeline, const ImagePlanes& probabilities, Plane<float> mapped = {},
                    Plane<float> allowed = {});

/// The planes with any that are `allowed`. A pixel that may have only one class has no second.
MapPlanes with_rules(Pipeline& pipeline, MapPlanes planes, Plane<float> allowed);

/// The last digits of an estimate of doubt are noise, and would be most of a map's bytes.
Plane<float> add_rounded_entropy(Pipeline& pipeline, const MapPlanes& planes);

/// Values from 0 to `most`, rounded to a multiple of `step` and raised by `offset`.
Plane<float> add_rounded(Pipeline& pipeline, Plane<float> values, float step, float most, float offset = 0);

}  // namespace potters
