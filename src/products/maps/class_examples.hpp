#pragma once

#include <array>
#include <deque>
#include <span>
#include <vector>

#include "base/parallel/reservoir.hpp"
#include "base/pipeline/pipeline.hpp"
#include "geo/legend/land_class.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "products/maps/pictures.hpp"

namespace potters {

// The report shows each new class in small cuts of the image. They are made while the evidence is, since the
// decoded image is given up after that. Only a class that has none is cut from the image's files at the end.

/// A pixel that shows what a new class is.
struct ClassExample {
  int mapped = 0;  ///< A place in the legend.
  int x = 0;
  int y = 0;
  int is_cut = 0;  ///< Whether it has a cut, and the map bears out the evidence there.
};

/// The image around such a pixel. It travels as floats, behind its tile's part of the image's preview.
struct ImageCut {
  static constexpr int kRadius = 20;
  static constexpr int kEdge = 2 * kRadius + 1;

  static std::vector<float> colours_around(const PixelSource& image, int x, int y, const std::array<int, 3>& shown);
  static Picture picture(std::span<const float> colours, const Stretch& stretch);

  static std::vector<ImageCut> unpack(std::span<const float> floats);
  void pack(std::vector<float>& floats) const;

  ClassExample example;
  float priority = 0;          ///< The least are the best.
  std::vector<float> colours;  ///< Red, green and blue, which are not numbers where there is no data.
};

/// Cuts the image where the evidence for a class is most even, at random among equals. It skips what cannot be
/// among a class's few best, so those do not depend on the order of the tiles. All of a rank's threads share one.
class ImageCutter {
 public:
  /// For the classes from `first_class` on.
  ImageCutter(int first_class, const std::array<int, 3>& shown);

  /// A sink that appends each window's cuts to `floats`. `evidence` is 0 for a pixel's likeliest class. The cutter,
  /// the image and the floats must outlive the pipeline.
  void add_sink(Pipeline& pipeline, const PixelSource& image, Plane<std::uint8_t> valid, Plane<float> evidence,
                std::vector<float>& floats);

 private:
  int first_class_;
  std::array<int, 3> shown_;
  std::deque<Reservoir> best_;  ///< Of each class.
};

/// A sink that marks those of a window's `cuts` whose pixel the map's `classes` give another class.
void add_cut_check(Pipeline& pipeline, Plane<float> classes, std::vector<ImageCut>& cuts);

/// The few that show each new class, of all ranks' cuts, on every rank. Collective.
std::vector<ClassExample> choose_cuts(const Communicator& comm, const std::vector<ImageCut>& mine,
                                      const Legend& legend);

/// A few pixels for each of the classes `wanted`: well inside it, and far apart. `classes` is a picture of every
/// `stride`-th pixel.
std::vector<ClassExample> choose_examples(const Picture& classes, int stride, const std::vector<int>& wanted);

}  // namespace potters
