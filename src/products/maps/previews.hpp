#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <string>

#include "products/maps/class_examples.hpp"
#include "products/maps/map_outputs.hpp"
#include "products/maps/thumbnail.hpp"

namespace potters {

/// The small pictures of a map, for its report.
class Previews {
 public:
  /// The pixels of one tile that they show; the last are the image's own, if it is shown.
  using Picked = std::vector<Thumbnail::Picked>;

  /// For a map with those planes. What `facts` refers to must outlive them.
  Previews(const Window& extent, const MapFacts& facts, const MapPlanes& planes, bool with_image);

  /// Sinks that leave each window's pixels in `picked`, but for the image's. Both must outlive the pipeline.
  void add_sinks(Pipeline& pipeline, const MapPlanes& planes, Picked& picked) const;
  /// Takes a window's cuts from behind the pixels of the image that `add_image_preview` and an ImageCutter have
  /// left.
  [[nodiscard]] std::vector<ImageCut> take_cuts(const Window& window, Thumbnail::Picked& of_image) const;
  /// From any thread.
  void add(const Window& window, const Picked& picked);

  /// PNG files by name. A few ranks share the drawing, and each gets what it drew. Collective, and only once.
  [[nodiscard]] std::map<std::string, std::string> draw(const Communicator& comm);

  /// These are known after that, on all ranks, if the image is shown.
  [[nodiscard]] const std::vector<ClassExample>& examples() const { return examples_; }
  [[nodiscard]] const Stretch& stretch() const { return stretch_; }

 private:
  std::mutex mutex_;
  std::vector<ImageCut> cuts_;
  std::vector<ClassExample> examples_;
  Stretch stretch_;
  MapFacts facts_;
  std::vector<const MapOutput*> outputs_;
  std::deque<Thumbnail> thumbnails_;  ///< Of those, and then of the image.
};

/// A sink that leaves the report's pixels of each window of an image in `picked`. `shown` are its red, green and
/// blue, and a gap takes the value `usual` of its band.
void add_image_preview(Pipeline& pipeline, const ImagePlanes& image, const Window& extent,
                       const std::array<int, 3>& shown, const std::array<float, 3>& usual,
                       Thumbnail::Picked& picked);

}  // namespace potters
