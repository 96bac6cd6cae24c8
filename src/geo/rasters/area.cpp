#include "geo/rasters/area.hpp"

#include "base/core/error.hpp"

namespace potters {

Area::Area(const GeoGrid& grid, const std::string& aoi, const ScratchSpace& scratch, bool crops) : grid_(grid) {
  if (aoi.empty()) return;
  VectorLayer layer = VectorLayer::area_of_interest(aoi).enclosed();
  Rasteriser::take_as_degrees(layer, grid);
  if (Box::parse(aoi) && grid.crs.empty()) throw bad_input("{}: the image has no CRS to place degrees in", aoi);
  const Window footprint = Rasteriser(layer, {}, grid, {}, scratch.folder).pieces().hull();
  if (footprint.empty()) {
    throw bad_input("{}: the area of interest ({}) misses the image ({})", aoi, layer.bounds().describe(),
                    grid.describe());
  }
  if (crops) grid_ = grid.cropped(footprint);
  outline_ = std::make_unique<Rasteriser>(layer, Rasteriser::Choice(), grid_, Demand(), scratch.folder);
}

void Area::mask(Patch& patch, int step) const {
  if (!outline_) return;
  const Window& w = patch.window;
  const std::vector<int> burnt =
      Brush(outline_->pieces().in({w.x * step, w.y * step, w.width * step, w.height * step}))
          .burn(w, Brush::Winner::last, step);
  for (int p = 0; p < patch.pixels(); ++p) patch.valid[p] &= burnt[p] != Brush::kNoPiece ? 1 : 0;
}

}  // namespace potters
