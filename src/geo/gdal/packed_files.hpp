#pragma once

#include <map>
#include <string>
#include <vector>

// Files that may lie in a zip or tar archive, by GDAL's names for them.

namespace potters {

bool is_archive(const std::string& path);
/// Every file in an archive, at any depth.
std::vector<std::string> files_in_archive(const std::string& path);

/// The bytes of a file of metadata.
std::string read_packed_file(const std::string& path);

struct XmlElement {
  std::string name;  ///< Without its namespace.
  std::string text;
  std::map<std::string, std::string> attributes;
};
/// All the elements of a document, in order. `origin` names it in errors.
std::vector<XmlElement> parse_xml(const std::string& text, const std::string& origin);

}  // namespace potters
