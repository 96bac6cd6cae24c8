#include "geo/rasters/other_layer.hpp"

#include <gtest/gtest.h>

#include "potters/arrays.hpp"

namespace potters {
namespace {

constexpr int kHeightsEdge = 40;

/// A plane that rises by so much from one column and one row to the next, seen on a grid of 7 m near 3° W, 60° N.
Patch plane_of_heights(const std::array<double, 6>& transform, const std::string& crs, float across, float down) {
  std::vector<float> heights;
  for_each_pixel({0, 0, kHeightsEdge, kHeightsEdge}, [&](int x, int y) {
    heights.push_back(across * static_cast<float>(x) + down * static_cast<float>(y));
  });
  const ArraySource source("<heights>", {.values = heights.data(),
                                         .bands = {ArrayBand()},
                                         .rows = kHeightsEdge,
                                         .columns = kHeightsEdge,
                                         .transform = transform,
                                         .crs = crs});
  const GeoGrid grid{8, 8, {500'000, 7, 0, 6'651'411, 0, -7}, crs_wkt("EPSG:32630")};
  return OtherLayer(Raster("<heights>", {}), false, grid).read(grid.extent());
}

TEST(OtherLayer, HasTheSlopeOnTheGroundOnAnyGrid) {
  // There, a thousandth of a degree is 55.8 m east and 111.4 m north, and Mercator's metres are half the ground's.
  for (const Patch& seen : {plane_of_heights({499'500, 30, 0, 6'652'000, 0, -30}, "EPSG:32630", 9, 12),
                            plane_of_heights({-3.02, 0.001, 0, 60.02, 0, -0.001}, "EPSG:4326", 16.74F, 44.56F),
                            plane_of_heights({-335'000, 60, 0, 8'401'000, 0, -60}, "EPSG:3857", 9, 12)}) {
    ASSERT_EQ(seen.valid_pixels(), seen.pixels());
    for (const float slope : seen.band(1)) EXPECT_NEAR(slope, 0.5, 0.003);
    EXPECT_NEAR(seen.band(0)[1] - seen.band(0)[0], 0.3 * 7, 0.02);
  }
}

}  // namespace
}  // namespace potters
