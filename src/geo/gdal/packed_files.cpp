#include "geo/gdal/packed_files.hpp"

#include <cpl_minixml.h>
#include <cpl_string.h>
#include <cpl_vsi.h>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {

bool is_archive(const std::string& path) {
  const std::string name = fold(path);
  return name.ends_with(".zip") || name.ends_with(".tar") || name.ends_with(".tar.gz") || name.ends_with(".tgz");
}

std::vector<std::string> files_in_archive(const std::string& path) {
  gdal::start();
  const std::string archive = (fold(path).ends_with(".zip") ? "/vsizip/" : "/vsitar/") + path;
  const std::unique_ptr<char*, gdal::Releaser<CSLDestroy>> names(VSIReadDirRecursive(archive.c_str()));
  gdal::take_failure();
  std::vector<std::string> files;
  for (char** name = names.get(); name != nullptr && *name != nullptr; ++name) {
    const std::string file = archive + '/' + *name;
    if (!file.ends_with('/') && file.find("/__MACOSX/") == std::string::npos) files.push_back(file);
  }
  return files;
}

std::string read_packed_file(const std::string& path) {
  constexpr GIntBig kMostBytes = 10'000'000;
  gdal::start();
  GByte* bytes = nullptr;
  vsi_l_offset size = 0;
  const bool read = VSIIngestFile(nullptr, path.c_str(), &bytes, &size, kMostBytes) != 0;
  const std::unique_ptr<GByte, gdal::Releaser<VSIFree>> owned(bytes);
  if (!read) throw bad_input("{}: cannot be read: {}", path, gdal::take_failure());
  return {reinterpret_cast<const char*>(bytes), size};
}

std::vector<XmlElement> parse_xml(const std::string& text, const std::string& origin) {
  gdal::start();
  const std::unique_ptr<CPLXMLNode, gdal::Releaser<CPLDestroyXMLNode>> root(
      CPLParseXMLString(decode_text(text).text.c_str()));
  const std::string cause = gdal::take_failure();
  if (!root) throw bad_input("{}: is not valid XML: {:.200}", origin, cause);
  std::vector<XmlElement> elements;
  for (std::vector<const CPLXMLNode*> waiting{root.get()}; !waiting.empty();) {
    const CPLXMLNode* node = waiting.back();
    waiting.pop_back();
    if (node->psNext != nullptr) waiting.push_back(node->psNext);
    if (node->eType != CXT_Element) continue;
    const std::string name = node->pszValue;
    XmlElement& element = elements.emplace_back(XmlElement{name.substr(name.find(':') + 1)});
    for (const CPLXMLNode* child = node->psChild; child != nullptr; child = child->psNext) {
      if (child->eType == CXT_Text) element.text = trim(child->pszValue);
      if (child->eType == CXT_Attribute && child->psChild != nullptr)
        element.attributes[child->pszValue] = child->psChild->pszValue;
    }
    if (node->psChild != nullptr) waiting.push_back(node->psChild);
  }
  return elements;
}

}  // namespace potters
