#pragma once

#include <cstdint>
#include <vector>

#include "base/parallel/keyed_sums.hpp"
#include "geo/gdal/ground.hpp"
#include "products/maps/class_examples.hpp"
#include "products/maps/map_planes.hpp"

namespace potters {

/// What is found of a whole map while it is written.
struct MapTally {
  std::vector<std::int64_t> class_pixels;
  std::vector<std::int64_t> class_areas;  ///< In square centimetres on the ground.
  std::vector<std::int64_t> zone_pixels;  ///< On the root alone.
  double mean_confidence = 0;
  double mean_novelty = 0;
  std::vector<ClassExample> examples;
  Stretch stretch;                      ///< By which the report shows the image.
  std::vector<std::int64_t> overruled;  ///< The pixels on which each rule has gone against the evidence.
};

/// A tile's part of one of those sums. They are whole numbers, so their order does not matter.
struct PartialSum {
  std::int64_t index = 0;
  std::int64_t amount = 0;
};

/// Adds up a map, tile by tile.
class Tallier {
 public:
  Tallier(const GeoGrid& grid, int classes, int zones, int rules = 0);

  /// A sink that leaves each window's sums in `sums`. Both must outlive the pipeline.
  void add_sink(Pipeline& pipeline, const MapPlanes& planes, std::vector<PartialSum>& sums) const;
  /// From one thread.
  void add(const std::vector<PartialSum>& sums);
  /// Collective.
  [[nodiscard]] MapTally finish(const Communicator& comm);

 private:
  class TileSums;

  Ground ground_;
  int classes_;
  int zones_;
  std::vector<std::int64_t> sums_;
  std::vector<std::int64_t> overruled_;
  KeyedSums zone_pixels_{1};
};

}  // namespace potters
