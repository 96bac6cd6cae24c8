#include "geo/gdal/legend_sources.hpp"

#include <algorithm>
#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/text_file.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/packed_files.hpp"
#include "geo/legend/class_table.hpp"

namespace potters {

Legend read_style(const std::string& text, const std::string& origin) {
  Legend legend;
  std::set<int> codes;
  bool is_ramp = false;  // Whose stops are no classes, unless they are named in words.
  std::string rule;
  for (XmlElement& element : parse_xml(text, origin)) {
    auto& given = element.attributes;
    std::optional<LandClass> entry;
    if (element.name == "colorrampshader") is_ramp = given["colorRampType"] != "EXACT";
    if (element.name == "ColorMap") is_ramp = given["type"] != "values";
    if (element.name == "Rule") rule.clear();
    if (element.name == "Title" || (element.name == "Name" && rule.empty())) rule = element.text;
    if (element.name == "Literal" && !rule.empty()) entry = described_class(element.text, std::exchange(rule, {}));
    if (element.name == "ColorMapEntry") entry = described_class(given["quantity"], given["label"], given["color"]);
    if (element.name == "paletteEntry" || element.name == "category" ||
        (element.name == "item" && given.contains("color")))
      entry = described_class(given["value"], given["label"], given["color"]);
    if (!entry) continue;
    if (const std::string prefix = given["superclass"] + ": ";
        prefix.size() > 2 && entry->name.starts_with(prefix)) {
      entry->superclass = given["superclass"];
      entry->name.erase(0, prefix.size());
    }
    const bool is_worded =
        std::ranges::any_of(entry->name, [](unsigned char c) { return std::isalpha(c) != 0 || c > 127; });
    if ((is_worded || !is_ramp) && codes.insert(entry->code).second) legend.push_back(*entry);
  }
  return legend;
}

Legend read_dbase_legend(const std::string& path) {
  constexpr int kMostRows = 1 << 16;
  const gdal::Dataset dataset = gdal::open(path, GDAL_OF_VECTOR);
  OGRLayerH layer = GDALDatasetGetLayer(dataset.get(), 0);
  if (layer == nullptr) throw bad_input("{}: holds no table", path);
  std::vector<TableRow> rows(1);
  OGRFeatureDefnH fields = OGR_L_GetLayerDefn(layer);
  for (int f = 0; f < OGR_FD_GetFieldCount(fields); ++f)
    rows.front().cells.emplace_back(OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(fields, f)));
  while (count(rows) <= kMostRows) {
    const std::unique_ptr<void, gdal::Releaser<OGR_F_Destroy>> feature(OGR_L_GetNextFeature(layer));
    if (!feature) break;
    TableRow& row = rows.emplace_back();
    for (int f = 0; f < OGR_FD_GetFieldCount(fields); ++f)
      row.cells.emplace_back(trim(decode_text(OGR_F_GetFieldAsString(feature.get(), f)).text));
  }
  if (const std::string cause = gdal::take_failure(); !cause.empty())
    throw bad_input("{}: cannot be read: {}", path, cause);
  return read_attribute_table(rows);
}

std::vector<Legend> legends_beside(const std::string& path) {
  std::vector<Legend> legends;
  for (const std::string ending : {".vat.dbf", ".qml", ".sld", ".clr"}) {
    for (const std::string& file : {path + ending, fs::path(path).replace_extension().string() + ending}) {
      if (std::error_code absent; !fs::is_regular_file(file, absent)) continue;
      legends.push_back(ending == ".vat.dbf" ? read_dbase_legend(file)
                        : ending == ".clr"   ? read_class_table(read_text_file(file).text, file).front()
                                             : read_style(read_packed_file(file), file));
    }
  }
  return legends;
}

}  // namespace potters
