#include "geo/output/qgis_style.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/files.hpp"
#include "base/files/staging.hpp"
#include "base/numerics/quantiles.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/legend/superclasses.hpp"
#include "geo/output/picture.hpp"

namespace potters {
namespace {

std::string style_text(const std::string& markup) {
  return fmt::format(
      "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n<!-- {} -->\n"
      "<qgis version=\"3.22.0\" styleCategories=\"Symbology\">\n{}</qgis>\n",
      kOwnStyleMark, markup);
}

void write_style(const std::string& markup, fs::path path) {
  write_file(path.replace_extension(".qml"), style_text(markup));
}

std::string raster_renderer(const std::string& attributes, const std::string& markup) {
  return fmt::format("<pipe><rasterrenderer opacity=\"1\" alphaBand=\"-1\" {}>\n{}</rasterrenderer></pipe>\n",
                     attributes, markup);
}

/// A band's 2nd and 98th percentiles, from an overview.
std::pair<double, double> usual_range(const RasterLayer& layer, const fs::path& path, int band) {
  constexpr int kEdge = 128;
  const gdal::Dataset dataset = gdal::open(path, GDAL_OF_RASTER);
  std::vector<double> values(std::size_t{kEdge} * kEdge);
  if (GDALRasterIO(GDALGetRasterBand(dataset.get(), band + 1), GF_Read, 0, 0, GDALGetRasterXSize(dataset.get()),
                   GDALGetRasterYSize(dataset.get()), values.data(), kEdge, kEdge, GDT_Float64, 0, 0) != CE_None)
    throw failure("{}: cannot be read back: {}", path.string(), gdal::take_failure());
  std::erase(values, layer.nodata);
  return values.empty() ? std::pair(0.0, 1.0) : std::pair(quantile(values, 0.02), quantile(values, 0.98));
}

/// A style's legend is a flat list, so each label starts with its superclass. The second attribute is for potters.
std::string label_attributes(const LandClass& entry) {
  if (!is_subclass(entry)) return fmt::format(R"(label="{}")", escape_markup(entry.label()));
  return fmt::format(R"(label="{0}: {1}" superclass="{0}")", escape_markup(entry.superclass),
                     escape_markup(entry.label()));
}

std::string paletted_style(const Legend& legend) {
  std::string entries;
  for (const int k : Superclasses(legend).order()) {
    entries += fmt::format("<paletteEntry value=\"{}\" color=\"{}\" alpha=\"255\" {}/>\n", legend[k].code,
                           colour_text(legend[k].colour), label_attributes(legend[k]));
  }
  return raster_renderer(R"(type="paletted" band="1")", "<colorPalette>\n" + entries + "</colorPalette>");
}

std::string ramp_style(double most) {
  constexpr int kSteps = 4;
  std::string stops;
  for (int step = 0; step <= kSteps; ++step) {
    stops += fmt::format("<item value=\"{0:.6g}\" label=\"{0:.3g}\" color=\"{1}\" alpha=\"255\"/>\n",
                         most * step / kSteps, colour_text(ramp_colour(ratio(step, kSteps))));
  }
  return raster_renderer(
      fmt::format(R"(type="singlebandpseudocolor" band="1" classificationMin="0" classificationMax="{:.6g}")",
                  most),
      fmt::format(
          "<rastershader><colorrampshader colorRampType=\"INTERPOLATED\" classificationMode=\"1\" clip=\"0\" "
          "minimumValue=\"0\" maximumValue=\"{:.6g}\">\n{}</colorrampshader></rastershader>",
          most, stops));
}

std::string colour_style(const RasterLayer& layer, const fs::path& path) {
  std::string attributes = R"(type="multibandcolor")";
  std::string stretches;
  auto band = layer.shown_bands.begin();
  for (const char* channel : {"red", "green", "blue"}) {
    const auto [least, most] = usual_range(layer, path, *band);
    attributes += fmt::format(R"( {}Band="{}")", channel, *band++ + 1);
    stretches += fmt::format(
        "<{0}ContrastEnhancement><minValue>{1:.6g}</minValue><maxValue>{2:.6g}</maxValue>"
        "<algorithm>StretchToMinimumMaximum</algorithm></{0}ContrastEnhancement>\n",
        channel, least, most);
  }
  return raster_renderer(attributes, stretches);
}

std::string polygon_style(const Legend& legend, const std::string& field) {
  std::string categories;
  std::string symbols;
  for (const int k : Superclasses(legend).order()) {
    const int colour = legend[k].colour;
    categories += fmt::format("<category value=\"{}\" {} symbol=\"{}\" render=\"true\"/>\n", legend[k].code,
                              label_attributes(legend[k]), k);
    symbols += fmt::format(R"(<symbol type="fill" name="{}" alpha="1"><layer class="SimpleFill" enabled="1">)"
                           R"(<prop k="color" v="{},{},{},255"/><prop k="outline_style" v="no"/>)"
                           "</layer></symbol>\n",
                           k, colour >> 16, colour >> 8 & 0xff, colour & 0xff);
  }
  return style_text(
      fmt::format("<renderer-v2 type=\"categorizedSymbol\" attr=\"{}\">\n<categories>\n{}</categories>\n"
                  "<symbols>\n{}</symbols></renderer-v2>\n",
                  escape_markup(field), categories, symbols));
}

/// Whether the style that QGIS would load with a file belongs to a raster beside it.
bool is_style_of_raster(fs::path path) {
  return std::ranges::any_of(std::array{".tif", ".tiff", ".vrt"},
                             [&](const char* ending) { return fs::exists(path.replace_extension(ending)); });
}

}  // namespace

void write_raster_style(const RasterLayer& layer, const fs::path& path) {
  if (!layer.legend.empty()) return write_style(paletted_style(layer.legend), path);
  if (layer.categories) return write_style(paletted_style(layer.categories()), path);
  if (!layer.shown_bands.empty()) return write_style(colour_style(layer, path), path);
  write_style(ramp_style(layer.most > 0 ? layer.most : std::max(1.0, usual_range(layer, path, 0).second)), path);
}

void write_polygon_style(const Legend& legend, const std::string& field, fs::path path,
                         const fs::path& destination) {
  write_file(is_style_of_raster(destination) ? path += ".qml" : path.replace_extension(".qml"),
             polygon_style(legend, field));
}

}  // namespace potters
