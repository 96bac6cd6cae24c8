#pragma once

#include <span>
#include <string>
#include <vector>

#include "geo/output/canvas.hpp"
#include "geo/output/picture.hpp"
#include "products/maps/map_planes.hpp"

namespace potters {

/// What the files and pictures must know of a map.
struct MapFacts {
  const Legend& legend;
  int zones = 0;
  int bands = 0;  ///< Of the image.
  const Legend* prior_legend = nullptr;
  const char* change = "the prior does not hold";  ///< What that raster is the probability of.
  std::vector<std::string> rules;                  ///< What each says.
};

/// One raster that a map can have: a row of the table in map_outputs.cpp.
struct MapOutput {
  enum class Written {
    always,      ///< Other commands rely on it to be honest.
    by_default,  ///< Unless --write leaves it out.
    on_request
  };
  enum class Kind {
    classified,  ///< It is made anew when the classes change.
    note         ///< It is carried over.
  };
  /// Its pictures in the report, one for each band.
  struct Preview {
    int (*pixels)(const MapFacts&) = nullptr;
    std::string (*name)(const MapFacts&, int band) = nullptr;  ///< By default the raster's.
    Picture (*draw)(const MapFacts&, const Patch&, int band) = nullptr;
  };

  [[nodiscard]] std::string file() const { return std::string(name) + ".tif"; }

  const char* name;
  Plane<float> MapPlanes::*plane;
  Written written;
  Kind kind;
  RasterLayer (*layer)(const std::string& file, const MapFacts&);
  Preview preview;
};

std::span<const MapOutput> map_outputs();

/// Those that a map with these planes writes, with `wanted` as --write has it.
std::vector<const MapOutput*> written_outputs(const MapPlanes& planes, const std::vector<std::string>& wanted,
                                              bool with_probabilities);

/// The names that --write takes, besides `classes`; and its check.
std::vector<std::string> optional_rasters();
void require_known_rasters(const std::vector<std::string>& wanted);

/// A sink that paints a plane on whichever `canvases` there are at the time. They and the layer must outlive the
/// pipeline.
void add_painter(Pipeline& pipeline, const ImagePlanes& plane, const RasterLayer& layer,
                 const std::vector<Canvas*>& canvases);

/// The classes of a run's prior map, on the run's grid.
inline constexpr const char* kPriorClassesFile = "prior_classes.tif";

/// Every name that a map's rasters can have.
std::vector<std::string> map_file_names();
/// Those of them that do not depend on the classes.
std::vector<std::string> note_file_names();

}  // namespace potters
