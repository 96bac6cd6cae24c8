#include <gtest/gtest.h>

#include <cmath>

#include "geo/rasters/spool.hpp"
#include "support/problems.hpp"

namespace potters::test {

TEST(Spool, GivesBackAnyWindowOfFloatsOrWholeNumbersWithTheirGaps) {
  for (const bool whole_numbers : {false, true}) {
    Patch tile = Problem({.width = 53}).features;
    for (float& value : tile.values) value = whole_numbers ? std::round(1000 * value) : value;
    tile.values[100] = NAN;
    Spool spool("", 1 << 20);
    spool.put(7, tile);
    for (const Window& window : {tile.window, Window{-3, 5, 20, 30}, {45, 0, 9, 4}}) {
      Patch found(window, tile.bands);
      spool.paste_into(found, 7);
      const Patch wanted = tile.cropped(window);
      EXPECT_EQ(found.valid, wanted.valid);
      EXPECT_TRUE(std::ranges::equal(found.values, wanted.values,
                                     [](float a, float b) { return a == b || (std::isnan(a) && std::isnan(b)); }));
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
