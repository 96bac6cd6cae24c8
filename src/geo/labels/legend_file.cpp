#include "geo/labels/legend_file.hpp"

#include <algorithm>
#include <array>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/files.hpp"
#include "base/files/text_file.hpp"
#include "geo/gdal/legend_sources.hpp"
#include "geo/gdal/packed_files.hpp"
#include "geo/legend/class_table.hpp"
#include "geo/rasters/class_raster.hpp"

namespace potters {

namespace {

/// Nothing if the file is a table of text.
std::optional<Legend> legend_held_in(const std::string& path, std::vector<std::string>& warnings) {
  constexpr std::array kRasters{".tif", ".tiff", ".img", ".vrt", ".nc"};
  const std::string extension = fold(fs::path(path).extension().string());
  const std::string of_run = fs::path(path) / "classes.tif";
  if (Raster::exists(of_run)) return Raster(of_run, {}).legend();
  if (std::ranges::count(kRasters, extension) > 0) return open_class_raster(path, {}, warnings).legend();
  if (extension == ".dbf") return read_dbase_legend(path);
  if (extension == ".qml" || extension == ".sld") return read_style(read_packed_file(path), path);
  return std::nullopt;
}

}  // namespace

std::vector<Legend> read_legend_choices(const std::string& path, const std::string& encoding,
                                        std::vector<std::string>& warnings) {
  if (std::optional<Legend> legend = legend_held_in(path, warnings)) {
    if (legend->empty()) throw bad_input("{}: describes no class with a whole number as its code", path);
    for (LandClass& entry : *legend) entry.made_up = entry.is_new = false;
    return {*legend};
  }
  const DecodedText decoded = read_text_file(path, encoding);
  if (!decoded.guessed_encoding.empty()) {
    warnings.push_back(fmt::format("{}: is not UTF-8 and is read as {}; --encoding names another", path,
                                   decoded.guessed_encoding));
  }
  return read_class_table(decoded.text, path);
}

Legend read_legend_file(const std::string& path, const std::string& encoding, std::vector<std::string>& warnings) {
  return read_legend_choices(path, encoding, warnings).front();
}

}  // namespace potters
