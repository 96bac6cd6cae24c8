#include "geo/output/point_file.hpp"

#include <fmt/ranges.h>
#include <ogr_api.h>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/vectors/gdal_features.hpp"

namespace potters {
namespace {

std::string extension_of(const fs::path& path) { return fold(path.extension().string()); }

/// The same places, with their ids, and their numbers as text.
PointFile as_text(PointFile file) {
  file.fields.insert(file.fields.end(), file.number_fields.begin(), file.number_fields.end());
  file.fields.emplace_back("id");
  for (int id = 0; PointFile::Row & row : file.rows) {
    for (const double number : row.numbers) row.cells.push_back(fmt::format("{:.8g}", number));
    row.cells.push_back(fmt::to_string(++id));
  }
  return file;
}

std::string as_csv(const PointFile& file, bool degrees, const std::vector<double>& x,
                   const std::vector<double>& y) {
  // The mark tells spreadsheets that the text is UTF-8.
  std::string text = fmt::format("\xef\xbb\xbf{},{}\n", degrees ? "lon,lat" : "x,y", fmt::join(file.fields, ","));
  for (int i = 0; i < count(file.rows); ++i) {
    text += fmt::format("{:.12g},{:.12g}", x[i], y[i]);
    for (const std::string& cell : file.rows[i].cells) text += ',' + quote_csv(cell);
    text += '\n';
  }
  return text;
}

/// GDAL's writer puts a name that looks like markup into a CDATA section, which the name can then end.
std::string as_kml(const PointFile& file, const std::vector<double>& x, const std::vector<double>& y) {
  std::string text = R"(<?xml version="1.0" encoding="UTF-8"?>)"
                     "\n"
                     R"(<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Schema id="points" name="points">)";
  for (const std::string& field : file.fields)
    text += fmt::format(R"(<SimpleField name="{}" type="string"/>)", field);
  text += "</Schema><Folder><name>points</name>\n";
  for (int i = 0; i < count(file.rows); ++i) {
    text += fmt::format(R"(<Placemark><name>{}</name><ExtendedData><SchemaData schemaUrl="#points">)", i + 1);
    for (int f = 0; f < count(file.fields); ++f)
      text += fmt::format(R"(<SimpleData name="{}">{}</SimpleData>)", file.fields[f],
                          escape_markup(file.rows[i].cells[f]));
    text += fmt::format(
        "</SchemaData></ExtendedData><Point><coordinates>{:.12g},{:.12g}</coordinates></Point></Placemark>\n", x[i],
        y[i]);
  }
  return text + "</Folder></Document></kml>\n";
}

/// A receiver shows the fields up to the reason as a description, and keeps the extensions for potters to read
/// back.
std::string as_gpx(const PointFile& file, const std::vector<double>& x, const std::vector<double>& y) {
  std::string text =
      R"(<?xml version="1.0" encoding="UTF-8"?>)"
      "\n"
      R"(<gpx version="1.1" creator="potters" xmlns="http://www.topografix.com/GPX/1/1" xmlns:potters="urn:potters">)"
      "\n";
  const auto described = std::ranges::find(file.fields, "reason") - file.fields.begin() + 1;
  for (int i = 0; i < count(file.rows); ++i) {
    const std::vector<std::string>& cells = file.rows[i].cells;
    text +=
        fmt::format(R"(<wpt lat="{:.8f}" lon="{:.8f}"><name>{}</name><cmt>{}</cmt><desc>{}</desc><extensions>)",
                    y[i], x[i], i + 1, escape_markup(cells.front()),
                    escape_markup(fmt::to_string(fmt::join(cells.begin() + 1, cells.begin() + described, "; "))));
    for (int f = 1; f < count(cells); ++f)
      text += fmt::format("<potters:{0}>{1}</potters:{0}>", file.fields[f], escape_markup(cells[f]));
    text += "</extensions></wpt>\n";
  }
  return text + "</gpx>\n";
}

}  // namespace

void PointFile::check_name(const fs::path& path) {
  const std::string extension = extension_of(path);
  if (extension != ".gpkg" && extension != ".csv" && extension != ".kml" && extension != ".gpx")
    throw bad_input("{}: the name must end in .gpkg, .csv or .kml, or .gpx for a receiver", path.string());
}

void PointFile::write(const GeoGrid& grid, const fs::path& path) const {
  const std::string extension = extension_of(path);
  const bool on_earth = is_on_earth(grid.crs);
  if ((extension == ".kml" || extension == ".gpx") && !on_earth)
    throw bad_input("{}: {} needs a map whose CRS is on the Earth", path.filename().string(),
                    extension == ".kml" ? "KML" : "GPX");
  const std::string crs = extension == ".gpkg" || !on_earth ? grid.crs : crs_wkt(kLongitudeLatitude);
  std::vector<double> x;
  std::vector<double> y;
  for (const Row& row : rows) {
    x.push_back(row.x + 0.5);
    y.push_back(row.y + 0.5);
  }
  const PixelTransform to_places(grid, {.crs = crs});
  extension == ".gpkg" ? to_places.apply(x, y) : to_places.apply_near(x, y, 0, 0);
  const PointFile plain = as_text(*this);
  if (extension == ".kml") return write_file(path, as_kml(plain, x, y));
  if (extension == ".gpx") return write_file(path, as_gpx(plain, x, y));
  if (extension == ".csv") return write_file(path, as_csv(plain, on_earth, x, y));

  std::vector<gdal::FeatureWriter::Field> texts;
  for (const std::string& name : fields) texts.push_back({name});
  for (const std::string& name : number_fields) texts.push_back({name, OFTReal});
  texts.push_back({"id", OFTInteger});
  gdal::FeatureWriter writer(path, "points", crs, wkbPoint, texts);
  for (int i = 0; i < count(rows); ++i) {
    gdal::Geometry point(OGR_G_CreateGeometry(wkbPoint));
    OGR_G_SetPoint_2D(point.get(), 0, x[i], y[i]);
    writer.add(std::move(point), plain.rows[i].cells);
  }
  writer.close();
}

}  // namespace potters
