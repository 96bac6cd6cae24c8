#include "geo/gdal/file_stamps.hpp"

#include <cpl_string.h>
#include <sys/stat.h>

#include <set>

#include "base/core/checksum.hpp"
#include "base/core/unicode.hpp"
#include "base/files/files.hpp"
#include "geo/gdal/array_sources.hpp"
#include "geo/gdal/gdal_support.hpp"

namespace potters {
namespace {

/// Adds the files that a dataset consists of. Only a VRT's are opened in turn, since there may be thousands.
void add_files_of(const std::string& path, std::set<std::string>& files) {
  const gdal::Dataset dataset = gdal::try_open(path, GDAL_OF_RASTER | GDAL_OF_VECTOR);
  const std::unique_ptr<char*, gdal::Releaser<CSLDestroy>> listed(dataset ? GDALGetFileList(dataset.get())
                                                                          : nullptr);
  for (int i = 0; i < CSLCount(listed.get()); ++i) {
    const std::string file = listed.get()[i];
    if (files.insert(file).second && file != path && fold(file).ends_with(".vrt")) add_files_of(file, files);
  }
  if (CSLCount(listed.get()) == 0) files.insert(path);
  std::error_code no_folder;
  for (const fs::path& file : fs::recursive_directory_iterator(path, no_folder)) files.insert(file);
  gdal::take_failure();
}

}  // namespace

std::uint64_t stamp_of_files(const std::vector<std::string>& paths) {
  std::set<std::string> files;
  for (const std::string& path : paths) {
    if (array_at(path)) return 0;
    if (!path.empty()) add_files_of(path, files);
  }
  Checksum stamp;
  stamp.add(paths);
  for (const std::string& file : files) {
    VSIStatBufL status{};
    if (VSIStatL(file.c_str(), &status) != 0 || status.st_mtime == 0) return 0;
    // A copy can keep the time of the contents, but not that of the file's last change.
    stamp.add(file).add(std::vector<std::int64_t>{status.st_size, status.st_mtime, status.st_mtim.tv_nsec,
                                                  status.st_ctime, status.st_ctim.tv_nsec});
  }
  return stamp.value();
}

}  // namespace potters
