#include "geo/output/polygon_file.hpp"

#include <fmt/format.h>

#include "base/core/numbers.hpp"
#include "geo/legend/superclasses.hpp"
#include "geo/output/qgis_style.hpp"
#include "geo/vectors/gdal_features.hpp"

namespace potters {

PolygonFile::PolygonFile(std::filesystem::path path, GeoGrid grid, Legend legend)
    : path_(std::move(path)), grid_(std::move(grid)), legend_(std::move(legend)) {
  std::vector<gdal::FeatureWriter::Field> fields{
      {"code", OFTInteger}, {"class"}, {"pixels", OFTInteger64}, {"hectares", OFTReal}, {"confidence", OFTReal}};
  if (has_superclasses(legend_)) fields.push_back({"superclass"});
  fields_ = fields.size();
  writer_ = std::make_shared<gdal::FeatureWriter>(path_, "patches", grid_.crs, wkbPolygon, fields);
}

void PolygonFile::add(const TracedPatch& patch) {
  const std::array<double, 6>& t = grid_.transform;
  gdal::Geometry polygon(OGR_G_CreateGeometry(wkbPolygon));
  for (const std::vector<Corner>& corners : patch.rings) {
    OGRGeometryH ring = OGR_G_CreateGeometry(wkbLinearRing);
    OGR_G_SetPointCount(ring, count(corners) + 1);
    // Backwards, so that on a map with north up an outline runs anticlockwise.
    for (int i = 0; i <= count(corners); ++i) {
      const auto [x, y] = corners[(count(corners) - i) % count(corners)];
      OGR_G_SetPoint_2D(ring, i, t[0] + x * t[1] + y * t[2], t[3] + x * t[4] + y * t[5]);
    }
    OGR_G_AddGeometryDirectly(polygon.get(), ring);
  }
  const auto& [k, pixels, square_metres, confidence] = patch.figures;
  std::vector<std::string> cells{fmt::to_string(legend_[k].code),
                                 legend_[k].label(),
                                 fmt::to_string(pixels),
                                 square_metres > 0 ? fmt::format("{:.9g}", square_metres / 1e4) : "",
                                 fmt::format("{:.4f}", ratio(confidence, pixels)),
                                 legend_[k].superclass};
  cells.resize(fields_);
  writer_->add(std::move(polygon), cells);
}

void PolygonFile::close(const std::filesystem::path& destination) {
  writer_->close();
  write_polygon_style(legend_, "code", path_, destination);
}

}  // namespace potters
