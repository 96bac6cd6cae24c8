#include "geo/rasters/gdal_vrt.hpp"

#include <cpl_conv.h>
#include <cpl_minixml.h>
#include <cpl_string.h>

#include <algorithm>
#include <set>

#include "base/core/error.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters::gdal {
namespace {

std::vector<const CPLXMLNode*> children_ending(const CPLXMLNode* parent, std::string_view ending) {
  std::vector<const CPLXMLNode*> found;
  for (const CPLXMLNode* child = parent->psChild; child != nullptr; child = child->psNext) {
    if (child->eType == CXT_Element && std::string_view(child->pszValue).ends_with(ending)) found.push_back(child);
  }
  return found;
}

using Xml = std::unique_ptr<CPLXMLNode, Releaser<CPLDestroyXMLNode>>;

/// Null unless the dataset is a VRT.
Xml xml_of(GDALDatasetH dataset) {
  const char* const* text = GDALGetMetadata(dataset, "xml:VRT");
  Xml xml(text == nullptr || *text == nullptr ? nullptr : CPLParseXMLString(*text));
  take_failure();
  return xml;
}

std::string file_of(const CPLXMLNode* source, const fs::path& folder) {
  const std::string file = CPLGetXMLValue(source, "SourceFilename", "");
  return CPLTestBool(CPLGetXMLValue(source, "SourceFilename.relativeToVRT", "0")) ? (folder / file).string() : file;
}

/// The value in a source's file that leaves a band of the VRT with its nodata.
std::optional<double> blank_of(const CPLXMLNode* source, const CPLXMLNode* band) {
  const char* skipped = CPLGetXMLValue(source, "NODATA", nullptr);
  const char* copied = CPLGetXMLValue(band, "NoDataValue", nullptr);
  const auto changes_values = [&](const char* name) { return CPLGetXMLNode(source, name) != nullptr; };
  if (std::ranges::any_of(std::array{"ScaleRatio", "ScaleOffset", "Exponent", "LUT", "ColorTableComponent"},
                          changes_values))
    copied = nullptr;
  const bool is_mask = std::string_view(CPLGetXMLValue(source, "SourceBand", "")).starts_with("mask");
  if (is_mask || (skipped == nullptr && copied == nullptr)) return std::nullopt;
  return CPLAtofM(skipped != nullptr ? skipped : copied);
}

}  // namespace

Dataset with_signed_bytes(GDALDatasetH dataset, const std::vector<int>& bands) {
  const Xml xml = xml_of(dataset);
  const std::vector<const CPLXMLNode*> listed = children_ending(xml.get(), "VRTRasterBand");
  for (const int number : bands) {
    auto* band = const_cast<CPLXMLNode*>(listed.at(number - 1));
    CPLSetXMLValue(band, "#dataType", "Int8");
    const double nodata = CPLAtof(CPLGetXMLValue(band, "NoDataValue", "0"));
    if (nodata > 127) CPLSetXMLValue(band, "NoDataValue", fmt::to_string(nodata - 256).c_str());
  }
  const std::unique_ptr<char, Releaser<VSIFree>> text(CPLSerializeXMLTree(xml.get()));
  const std::string path = GDALGetDescription(dataset);
  std::vector<std::string> options{"ROOT_PATH=" + folder_of(path).string()};
  Dataset signed_view(GDALOpenEx(text.get(), GDAL_OF_RASTER, nullptr, word_list(options).data(), nullptr));
  if (!signed_view) throw bad_input("{}: cannot be opened as signed bytes: {}", path, take_failure());
  return signed_view;
}

std::optional<VrtLayout> VrtLayout::of(GDALDatasetH dataset) {
  const Xml xml = xml_of(dataset);
  if (!xml) return std::nullopt;

  VrtLayout layout;
  bool plain = true;
  std::vector<Source> all;
  std::set<std::string> files;
  const fs::path folder = folder_of(GDALGetDescription(dataset));
  for (const CPLXMLNode* band : children_ending(xml.get(), "VRTRasterBand")) {
    const std::vector<const CPLXMLNode*> sources = children_ending(band, "Source");
    plain = plain && CPLGetXMLNode(band, "subClass") == nullptr;
    const bool as_stored = !sources.empty() && CPLGetXMLNode(sources.front(), "ScaleRatio") == nullptr;
    layout.first_sources.push_back(as_stored ? file_of(sources.front(), folder) : "");
    for (const CPLXMLNode* source : sources) {
      const auto number = [&](const char* name) { return CPLAtof(CPLGetXMLValue(source, name, "-1")); };
      const double x = number("DstRect.xOff");
      const double y = number("DstRect.yOff");
      const Window w = Box{x, y, x + number("DstRect.xSize"), y + number("DstRect.ySize")}.pixels();
      plain = plain && number("DstRect.xSize") > 0;
      all.push_back(
          {file_of(source, folder),
           w,
           {number("SrcRect.xOff"), number("SrcRect.yOff"), number("SrcRect.xSize"), number("SrcRect.ySize")},
           blank_of(source, band)});
      files.insert(CPLGetXMLValue(source, "SourceFilename", ""));
    }
  }
  layout.files = static_cast<int>(files.size());
  if (!plain) return layout;
  std::ranges::sort(all, {}, &Source::key);
  std::vector<Source>& distinct = layout.sources.emplace();
  for (Source& source : all) {
    if (distinct.empty() || distinct.back().key() != source.key()) {
      distinct.push_back(std::move(source));
    } else if (std::optional<double>& blank = distinct.back().blank;
               !(blank && source.blank && is_same_value(*blank, *source.blank))) {
      blank.reset();
    }
  }
  return layout;
}

}  // namespace potters::gdal
