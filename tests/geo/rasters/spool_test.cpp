#include <gtest/gtest.h>

#include <cmath>

#include "geo/rasters/spool.hpp"
#include "support/problems.hpp"

namespace potters::test {

TEST(Spool, GivesBackAnyWindowExactlyInTheFewestBytes) {
  struct Case {
    float counts;  ///< Of the unit, in a standard deviation; 0 for values that are no whole numbers.
    BandUnit unit;
    int bytes;
  };
  for (const auto [counts, unit, bytes] :
       {Case{0, {}, 4}, {10, {}, 1}, {1000, {}, 2}, {1000, {2.75e-5F, -0.2F}, 2}, {100'000, {}, 4}}) {
    Patch tile = Problem({.width = 53}).features;
    for (float& value : tile.values)
      value = counts > 0 ? std::round(counts * value) * unit.scale + unit.offset : value;
    tile.values[0] = NAN;
    const std::vector units(tile.bands, unit);
    EXPECT_EQ(TileCoding(tile, units).value_bytes(), bytes);
    Spool spool("", 1 << 20);
    spool.put(7, tile, units);
    for (const Window& window : {tile.window, Window{-3, 5, 20, 30}, {45, 0, 9, 4}}) {
      Patch found(window, tile.bands);
      spool.paste_into(found, std::array<TileId, 1>{7});
      const Patch wanted = tile.cropped(window);
      ASSERT_EQ(found.valid, wanted.valid);
      for (std::size_t i = 0; i < wanted.values.size(); ++i) {
        const float value = wanted.values[i];
        if (wanted.valid[i % wanted.pixels()] == 0) continue;
        ASSERT_TRUE(std::isnan(value) ? std::isnan(found.values[i]) : found.values[i] == value) << counts;
      }
    }
  }
}

TEST(Spool, KeepsNothingWithoutRoomOrAFolder) {
  Spool full("", 100);
  Spool nowhere("/no/such/folder", 1 << 20);
  for (Spool* spool : {&full, &nowhere}) {
    spool->put(0, Problem({}).features);
    EXPECT_FALSE(spool->has(0));
  }
}

}  // namespace potters::test
