#include "geo/gdal/gdal_legend.hpp"

#include <cpl_string.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/gdal/legend_sources.hpp"
#include "geo/legend/class_table.hpp"

namespace potters::gdal {
namespace {

std::string legend_item(GDALRasterBandH band, const char* kind, std::int64_t code) {
  return text_or_empty(GDALGetMetadataItem(band, fmt::format("{}_{}", kind, code).c_str(), nullptr));
}

Legend own_legend(GDALRasterBandH band) {
  Legend legend;
  for (const std::string& word : split(text_or_empty(GDALGetMetadataItem(band, "CLASS_CODES", nullptr)), ',')) {
    const auto code = parse_integer(word);
    if (!code || std::abs(*code) > LandClass::kLargestCode + 1000) continue;
    const std::string colour = legend_item(band, "COLOUR", *code);
    legend.push_back(
        {static_cast<int>(*code), legend_item(band, "CLASS", *code),
         colour.size() == 7 ? static_cast<int>(std::strtol(&colour[1], nullptr, 16)) : LandClass::kNoColour,
         legend_item(band, "SUPERCLASS", *code), legend_item(band, "NEW", *code) == "YES",
         legend_item(band, "MADE_UP", *code) == "YES"});
  }
  return legend;
}

Legend legend_of_categories(GDALRasterBandH band) {
  Legend legend;
  char** categories = GDALGetRasterCategoryNames(band);
  for (int code = 0; categories != nullptr && categories[code] != nullptr; ++code) {
    const auto entry = described_class(std::to_string(code), decode_text(categories[code]).text);
    if (entry && !entry->name.empty()) legend.push_back(*entry);
  }
  return legend;
}

/// A column's declared use counts before its title. With no column of codes, as in ERDAS's, the row is the code.
Legend legend_of_table(GDALRasterBandH band) {
  constexpr int kMostRows = 1 << 16;
  GDALRasterAttributeTableH table = GDALGetDefaultRAT(band);
  if (table == nullptr) return {};
  const std::map<GDALRATFieldUsage, std::string> titles{
      {GFU_MinMax, "value"}, {GFU_Name, "name"}, {GFU_Red, "red"}, {GFU_Green, "green"}, {GFU_Blue, "blue"}};
  std::vector<TableRow> rows(1 + std::min(GDALRATGetRowCount(table), kMostRows));
  for (int c = 0; c < GDALRATGetColumnCount(table); ++c) {
    const auto use = titles.find(GDALRATGetUsageOfCol(table, c));
    rows.front().cells.push_back(use != titles.end() ? use->second
                                                     : fold(text_or_empty(GDALRATGetNameOfCol(table, c))));
    for (int r = 1; r < count(rows); ++r)
      rows[r].cells.push_back(decode_text(text_or_empty(GDALRATGetValueAsString(table, r - 1, c))).text);
  }
  if (std::ranges::count(rows.front().cells, "value") == 0 && GDALRATGetColOfUsage(table, GFU_Min) < 0) {
    double first = 0;
    double step = 1;
    GDALRATGetLinearBinning(table, &first, &step);
    for (int r = 0; r < count(rows); ++r)
      rows[r].cells.push_back(r == 0 ? "value" : fmt::to_string(first + (r - 1) * step));
  }
  return read_attribute_table(rows);
}

/// The flag_values and flag_meanings of the CF conventions.
Legend legend_of_flags(GDALRasterBandH band) {
  const auto words = [&](const char* key) {
    std::string text = decode_text(text_or_empty(GDALGetMetadataItem(band, key, nullptr))).text;
    std::ranges::replace_if(
        text, [](char c) { return std::string_view("{}[],\n").find(c) != std::string_view::npos; }, ' ');
    std::vector<std::string> all = split(text, ' ');
    std::erase(all, "");
    return all;
  };
  const std::vector<std::string> values = words("flag_values");
  const std::vector<std::string> meanings = words("flag_meanings");
  const std::vector<std::string> colours = words("flag_colors");
  Legend legend;
  for (int i = 0; i < count(values) && values.size() == meanings.size(); ++i) {
    auto entry = described_class(values[i], meanings[i], colours.size() == values.size() ? colours[i] : "");
    if (!entry) continue;
    // Classic netCDF has only signed bytes.
    if (entry->code < 0 && fold(text_or_empty(GDALGetMetadataItem(band, "_Unsigned", nullptr))) == "true")
      entry->code += 256;
    legend.push_back(*entry);
  }
  return legend;
}

Legend legend_of_colours(GDALRasterBandH band) {
  Legend legend;
  GDALColorTableH colours = GDALGetRasterColorTable(band);
  for (int code = 0; colours != nullptr && code < GDALGetColorEntryCount(colours); ++code) {
    const GDALColorEntry* entry = GDALGetColorEntry(colours, code);
    // Black is what a GeoTIFF's palette holds for codes that were given no colour.
    if (const int colour = entry->c1 << 16 | entry->c2 << 8 | entry->c3; colour != 0)
      legend.push_back({code, "", colour});
  }
  return legend;
}

}  // namespace

void write_legend_items(GDALRasterBandH band, const Legend& legend) {
  std::vector<int> codes;
  for (const LandClass& entry : legend) {
    const auto set = [&](const char* kind, const std::string& value) {
      if (!value.empty())
        GDALSetMetadataItem(band, fmt::format("{}_{}", kind, entry.code).c_str(), value.c_str(), nullptr);
    };
    set("CLASS", entry.name);
    set("COLOUR", entry.colour == LandClass::kNoColour ? "" : colour_text(entry.colour));
    set("SUPERCLASS", entry.superclass);
    set("NEW", entry.is_new ? "YES" : "");
    set("MADE_UP", entry.made_up ? "YES" : "");
    codes.push_back(entry.code);
  }
  GDALSetMetadataItem(band, "CLASS_CODES", fmt::format("{}", fmt::join(codes, ",")).c_str(), nullptr);
}

void write_legend(GDALRasterBandH band, const Legend& legend) {
  write_legend_items(band, legend);
  if (GDALGetRasterDataType(band) != GDT_Byte && GDALGetRasterDataType(band) != GDT_UInt16) return;

  const std::unique_ptr<void, Releaser<GDALDestroyColorTable>> table(GDALCreateColorTable(GPI_RGB));
  std::vector<std::string> names(std::ranges::max(legend, {}, &LandClass::code).code + 1);
  for (const LandClass& entry : legend) {
    const GDALColorEntry colour = colour_entry(entry.colour);
    GDALSetColorEntry(table.get(), entry.code, &colour);
    names[entry.code] = entry.label();
  }
  GDALSetRasterColorTable(band, table.get());
  GDALSetRasterColorInterpretation(band, GCI_PaletteIndex);
  GDALSetRasterCategoryNames(band, word_list(names).data());
}

Legend read_legend(GDALRasterBandH band, const std::string& path) {
  if (Legend legend = own_legend(band); !legend.empty()) return legend;
  std::vector<Legend> sources{legend_of_table(band), legend_of_categories(band), legend_of_flags(band)};
  std::ranges::move(legends_beside(path), std::back_inserter(sources));
  sources.push_back(legend_of_colours(band));
  std::map<int, LandClass> classes;
  for (const Legend& source : sources) {
    for (const LandClass& entry : source) fill_in(classes[entry.code], entry);
  }
  Legend legend;
  for (auto& [code, entry] : classes) {
    entry.code = code;
    legend.push_back(entry);
  }
  return legend;
}

}  // namespace potters::gdal
