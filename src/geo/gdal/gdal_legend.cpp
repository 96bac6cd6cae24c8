#include "geo/gdal/gdal_legend.hpp"

#include <cpl_string.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"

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

Legend read_legend(GDALRasterBandH band) {
  if (Legend legend = own_legend(band); !legend.empty()) return legend;

  std::map<int, LandClass> classes;
  const auto name = [&](int code, const char* text) {
    const std::string decoded(trim(decode_text(text).text));
    if (!decoded.empty() && parse_integer(decoded) != code) classes[code].name = decoded;
  };
  char** categories = GDALGetRasterCategoryNames(band);
  for (int code = 0; categories != nullptr && categories[code] != nullptr; ++code) name(code, categories[code]);
  if (GDALRasterAttributeTableH table = GDALGetDefaultRAT(band)) {
    const int codes = GDALRATGetColOfUsage(table, GFU_MinMax);
    const int names = GDALRATGetColOfUsage(table, GFU_Name);
    for (int row = 0; codes >= 0 && names >= 0 && row < GDALRATGetRowCount(table); ++row) {
      name(GDALRATGetValueAsInt(table, row, codes), GDALRATGetValueAsString(table, row, names));
    }
  }
  GDALColorTableH colours = GDALGetRasterColorTable(band);
  for (int code = 0; colours != nullptr && code < GDALGetColorEntryCount(colours); ++code) {
    const GDALColorEntry* entry = GDALGetColorEntry(colours, code);
    // Black is what a GeoTIFF's palette holds for codes that were given no colour.
    if (const int colour = entry->c1 << 16 | entry->c2 << 8 | entry->c3; colour != 0) classes[code].colour = colour;
  }

  Legend legend;
  for (auto& [code, entry] : classes) {
    entry.code = code;
    legend.push_back(entry);
  }
  return legend;
}

}  // namespace potters::gdal
