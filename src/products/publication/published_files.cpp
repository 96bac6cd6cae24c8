#include "products/publication/published_files.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/files/sha256.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

std::vector<std::string> published_names(const fs::path& folder) {
  std::error_code absent;
  if (!fs::exists(folder / kHandoverFile, absent) || !fs::exists(folder / kChecksumsFile, absent)) return {};
  return {kHandoverFile, kItemFile, kChecksumsFile};
}

PublishedFile describe_published(const fs::path& folder, const std::string& name) {
  return {name, static_cast<std::int64_t>(fs::file_size(folder / name)), sha256_of_file(folder / name)};
}

std::vector<PublishedFile> list_run_files(const fs::path& folder) {
  std::vector<PublishedFile> files;
  std::int64_t bytes = 0;
  for (fs::recursive_directory_iterator entry(folder); entry != end(entry); ++entry) {
    const fs::path& path = entry->path();
    const std::string name = path.lexically_relative(folder);
    const bool is_hidden = path.filename().string().starts_with('.');
    if (is_hidden || (path.extension() != ".parts" && path.extension() != ".previews"))
      entry.disable_recursion_pending();
    const bool is_passing = name == "checkpoint.h5" || name.ends_with("progress.json") || name.ends_with("-wal") ||
                            name.ends_with("-shm");
    if (is_hidden || is_passing || !entry->is_regular_file() || name == kHandoverFile || name == kItemFile ||
        name == kChecksumsFile)
      continue;
    bytes += files.emplace_back(PublishedFile{name, static_cast<std::int64_t>(entry->file_size())}).bytes;
  }
  std::ranges::sort(files, {}, &PublishedFile::name);
  const Pass pass("checksums", bytes);
  parallel_for(count(files), [&](int f) {
    files[f].sha256 = sha256_of_file(folder / files[f].name, [&](std::int64_t read) {
      check_interruption();
      pass.advance(read);
    });
  });
  return files;
}

std::string checksums_text(const std::vector<PublishedFile>& files) {
  std::string text;
  for (const PublishedFile& file : files) {
    std::string name;
    for (const char c : file.name)
      name += c == '\\' ? "\\\\" : c == '\n' ? "\\n" : c == '\r' ? "\\r" : std::string(1, c);
    text += (name == file.name ? "" : "\\") + file.sha256 + "  " + name + '\n';
  }
  return text;
}

}  // namespace potters
