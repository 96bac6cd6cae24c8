#include "geo/gdal_vrt.hpp"

#include <cpl_conv.h>
#include <cpl_minixml.h>
#include <cpl_string.h>

#include <set>

#include "geo/geo_grid.hpp"

namespace potters::gdal {
namespace {

std::vector<const CPLXMLNode*> children_ending(const CPLXMLNode* parent, std::string_view ending) {
  std::vector<const CPLXMLNode*> found;
  for (const CPLXMLNode* child = parent->psChild; child != nullptr; child = child->psNext) {
    if (child->eType == CXT_Element && std::string_view(child->pszValue).ends_with(ending)) found.push_back(child);
  }
  return found;
}

std::string file_of(const CPLXMLNode* source, const fs::path& folder) {
  const std::string file = CPLGetXMLValue(source, "SourceFilename", "");
  return CPLTestBool(CPLGetXMLValue(source, "SourceFilename.relativeToVRT", "0")) ? (folder / file).string() : file;
}

}  // namespace

std::optional<VrtLayout> VrtLayout::of(GDALDatasetH dataset) {
  char** text = GDALGetMetadata(dataset, "xml:VRT");
  const std::unique_ptr<CPLXMLNode, Releaser<CPLDestroyXMLNode>> xml(
      text == nullptr || *text == nullptr ? nullptr : CPLParseXMLString(*text));
  take_failure();
  if (!xml) return std::nullopt;

  VrtLayout layout;
  bool plain = true;
  std::set<std::array<int, 4>> windows;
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
      windows.insert({w.x, w.y, w.width, w.height});
      files.insert(CPLGetXMLValue(source, "SourceFilename", ""));
    }
  }
  layout.files = static_cast<int>(files.size());
  if (plain) layout.covered.emplace();
  for (const auto& [x, y, width, height] : plain ? windows : decltype(windows)())
    layout.covered->push_back({x, y, width, height});
  return layout;
}

}  // namespace potters::gdal
