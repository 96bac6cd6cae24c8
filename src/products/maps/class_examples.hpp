#pragma once

#include <vector>

#include "geo/legend/land_class.hpp"
#include "geo/output/picture.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "products/maps/pictures.hpp"

namespace potters {

/// A pixel that shows what a new class is.
struct ClassExample {
  int mapped = 0;  ///< A place in the legend.
  int x = 0;
  int y = 0;
};

/// A few for each new class: well inside it, and far apart. `classes` is a picture of every `stride`-th pixel.
std::vector<ClassExample> choose_examples(const Picture& classes, int stride, const Legend& legend);

/// The image around one, pixel for pixel, with the bands `shown` as red, green and blue.
Picture example_picture(const PixelSource& image, const ClassExample& example, const std::array<int, 3>& shown,
                        const Stretch& stretch);

}  // namespace potters
