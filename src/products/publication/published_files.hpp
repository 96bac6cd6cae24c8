#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/files/files.hpp"

namespace potters {

inline constexpr const char* kHandoverFile = "handover.html";
inline constexpr const char* kItemFile = "item.json";
inline constexpr const char* kChecksumsFile = "SHA256SUMS";

/// Those three, if the folder has been published. Otherwise any such files are the user's own.
std::vector<std::string> published_names(const fs::path& folder);

struct PublishedFile {
  std::string name;  ///< From the run's folder.
  std::int64_t bytes = 0;
  std::string sha256;
};

/// The files of a run's folder and of its rasters' parts and previews, but for hidden ones, checkpoints and the
/// three above. Their checksums count towards that stage of the Progress. Not collective.
std::vector<PublishedFile> list_run_files(const fs::path& folder);
PublishedFile describe_published(const fs::path& folder, const std::string& name);

/// As `sha256sum --check` reads it.
std::string checksums_text(const std::vector<PublishedFile>& files);

}  // namespace potters
