#include <gtest/gtest.h>
#include <unistd.h>

#include "geo/output/raster_writer.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

TEST(BlankBlocks, AreNeverVisitedInOneFileOrUnderAVrt) {
  const GeoGrid grid{4096, 3000, {0, 10, 0, 0, 0, -10}};
  const TileGrid tiles(grid.width, grid.height, 256);
  const Partition islands(tiles, {{tiles.tile_at(0, 0), 1}, {tiles.tile_at(4000, 2990), 1}});
  const auto one_pixel = [&](int t) {
    Patch patch(tiles.window(islands.own()[t]), 1);
    patch.values.back() = patch.valid.back() = 1;
    return std::vector{patch};
  };
  const fs::path folder = fs::temp_directory_path() / ("potters-blank-" + std::to_string(getpid()));
  for (const Layout layout : {Layout::single, Layout::parts}) {
    make_folder(folder);
    write_rasters({}, grid, islands, {RasterLayer::of_classes("classes.tif", "class", {{1, "land", 0x117733}})},
                  layout, folder, painting(one_pixel));
    EXPECT_EQ(RunFolder({}, folder).tiles().own().size(), 2U);
    fs::remove_all(folder);
  }
}

}  // namespace potters
