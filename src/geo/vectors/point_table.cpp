#include "geo/vectors/point_table.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/json_file.hpp"
#include "base/files/text_file.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/vectors/place_columns.hpp"

namespace potters {
namespace {

constexpr std::size_t kMostBytes = 100'000'000;

/// The rows from the header on, which may follow a title.
std::vector<TableRow> rows_from_header(const std::string& text, const std::string& path) {
  constexpr std::size_t kMostTitleLines = 50;
  constexpr std::size_t kLongestHeader = 100'000;
  for (std::size_t start = 0, skipped = 0; start < text.size() && skipped < kMostTitleLines; ++skipped) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    std::string line = text.substr(start, std::min(end - start, kLongestHeader));
    std::erase(line, '"');
    for (const char separator : kCellSeparators) {
      if (find_place_columns(split(line, separator)))
        return parse_table(std::string(skipped, '\n') + text.substr(start), separator, path);
    }
    start = end + 1;
  }
  return {};
}

/// Earth Engine's column .geo, which is in degrees unless it names an EPSG code. That becomes `crs`.
gdal::Geometry parse_geojson(const std::string& cell, const std::string& origin, std::string& crs) {
  Json shape = parse_json(cell, origin);
  if (!shape.is_object()) return {};
  const Json::json_pointer name("/crs/properties/name");
  if (shape.contains(name) && shape[name].is_string() && shape[name].get<std::string>().starts_with("EPSG:"))
    crs = shape[name];
  shape.erase("crs");  // GDAL would follow a link there.
  return gdal::Geometry(OGR_G_CreateGeometryFromJson(json_text(shape).c_str()));
}

/// Null if the row has no place.
gdal::Geometry place_of(const TableRow& row, const PlaceColumns& columns, const std::string& path,
                        std::string& crs) {
  if (means_missing(row.cells[columns.x], true) || means_missing(row.cells[columns.y], true)) return {};
  if (columns.x == columns.y) {
    const std::string& cell = row.cells[columns.x];
    gdal::Geometry shape = columns.degrees || cell.starts_with('{')
                               ? parse_geojson(cell, fmt::format("{}: line {}", path, row.line), crs)
                               : gdal::parse_geometry(cell);
    gdal::take_failure();
    if (!shape) throw bad_input("{}: line {}: \"{:.40}\" is no geometry", path, row.line, cell);
    return OGR_G_IsEmpty(shape.get()) != 0 ? nullptr : std::move(shape);
  }
  const auto coordinate = [&](int column) {
    const std::string& cell = row.cells[column];
    const auto number =
        columns.degrees ? parse_degrees(cell, column == columns.x ? "EW" : "NS") : parse_number(plain_number(cell));
    if (number) return *number;
    throw bad_input("{}: line {}: the coordinate \"{}\" is not a plain number{}", path, row.line, cell,
                    columns.degrees ? ", nor like 51°30'15\"N" : "");
  };
  gdal::Geometry point(OGR_G_CreateGeometry(wkbPoint));
  OGR_G_SetPoint_2D(point.get(), 0, coordinate(columns.x), coordinate(columns.y));
  return point;
}

std::string crs_beside(const std::string& path) {
  const std::string projection = fs::path(path).replace_extension(".prj").string();
  if (!fs::exists(projection)) return {};
  const std::string text(trim(read_text_file(projection).text));
  // GDAL would also take the name of another file, or a link.
  const std::size_t keyword = text.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ_");
  try {
    if (keyword != std::string::npos && text[keyword] == '[') return crs_wkt(text);
  } catch (const Error& error) {
    throw bad_input("{}: {}", projection, error.what());
  }
  throw bad_input("{}: holds no CRS as WKT", projection);
}

}  // namespace

bool is_header_of_points(const TableRow& row) { return find_place_columns(row.cells).has_value(); }

VectorLayer read_point_table(const std::string& path, const std::string& encoding) {
  const DecodedText decoded = read_text_file(path, encoding, kMostBytes);
  VectorLayer layer = points_of_rows(rows_from_header(decoded.text, path), path);
  *layer.guessed_encoding = decoded.guessed_encoding;
  return layer;
}

VectorLayer points_of_rows(std::vector<TableRow> rows, const std::string& path) {
  gdal::start();
  const auto columns = rows.empty() ? std::nullopt : find_place_columns(rows.front().cells);
  if (!columns) throw bad_input("{}: has no header with the columns lon and lat, x and y, WKT or .geo", path);
  const std::vector<std::string> titles = rows.front().cells;
  if (columns->rival >= 0)
    throw bad_input("{}: has places in both \"{}\" and \"{}\"; name one pair of columns lon and lat, or x and y",
                    path, titles[columns->x], titles[columns->rival]);
  if (titles.size() * rows.size() > kMostBytes) throw bad_input("{}: has more than {} cells", path, kMostBytes);

  const auto is_field = [&](int c) { return c != columns->x && c != columns->y; };
  std::vector<Feature> features;
  std::string crs = kLongitudeLatitude;
  std::erase_if(rows, [&](const TableRow& row) { return row.cells == titles; });
  for (TableRow& row : rows) {
    require_no_more_cells(row, titles.size(), path);
    row.cells.resize(titles.size());
    Feature& feature = features.emplace_back(Feature{.id = row.line, .shape = place_of(row, *columns, path, crs)});
    for (int c = 0; c < count(titles); ++c) {
      if (is_field(c)) feature.values.push_back(std::move(row.cells[c]));
    }
  }
  try {
    crs = columns->degrees ? crs_wkt(crs) : "";
  } catch (const Error& error) {
    throw bad_input("{}: {}", path, error.what());
  }
  std::vector<std::string> fields;
  for (int c = 0; c < count(titles); ++c) {
    if (is_field(c)) fields.push_back(titles[c]);
  }
  return VectorLayer::of(path, columns->degrees ? crs : crs_beside(path), fields, std::move(features));
}

}  // namespace potters
