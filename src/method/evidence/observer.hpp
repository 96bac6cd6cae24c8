#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "geo/rasters/pixel_source.hpp"
#include "method/features/features.hpp"
#include "method/records/trained_model.hpp"
#include "method/zones/aligner.hpp"

namespace potters {

/// What the terms of the evidence are shown of a window.
struct Observation {
  Features features;
  Descriptions descriptions;            ///< Only if they were asked for.
  std::vector<std::uint16_t> zones;     ///< Each pixel's, or one for all.
  std::vector<std::uint16_t> observed;  ///< The bands that each pixel has, or one number for all.
  /// The features and descriptions in the zones' second views, if there are any and descriptions were asked for.
  std::unique_ptr<Observation> second;
};

/// Part of a plane of values. One that is empty, or has one value for all its pixels, stays as it is.
template <typename Value>
std::vector<Value> cropped_plane(std::vector<Value> plane, const Window& from, const Window& to) {
  if (plane.size() <= 1 || from == to) return plane;
  std::vector<Value> part(to.area());
  copy_overlap(plane.data(), from, part.data(), to);
  return part;
}

/// The way from an image's bands to an Observation: alignment by zone, features and texture.
class Observer {
 public:
  enum class Detail { features, descriptions };

  /// Both must outlive it.
  Observer(const TrainedModel& model, const Zoning& zoning, const Window& extent);

  /// How far past a window its bands must reach.
  [[nodiscard]] int margin(Detail detail) const;
  /// For all but that margin of the bands. From any thread.
  [[nodiscard]] Observation observe(Patch bands, Detail detail) const;

  /// The features of some pixels of a window, as one row, without those at a seam. From any thread.
  [[nodiscard]] Features features_at(const PixelSource& image, const Window& window,
                                     std::span<const int> places) const;

 private:
  [[nodiscard]] Observation describe(const Patch& bands, const std::vector<std::int64_t>& gaps) const;

  const Descriptor& descriptor_;
  bool has_second_view_;
  GapModel gaps_;
  Aligner aligner_;
};

}  // namespace potters
