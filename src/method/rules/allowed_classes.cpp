#include "method/rules/allowed_classes.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"

namespace potters {

std::optional<Raster> open_allowed_classes(const std::filesystem::path& run, int classes,
                                           const ScratchSpace& scratch) {
  const std::string path = run / kAllowedClassesFile;
  if (!Raster::exists(path)) return std::nullopt;
  Raster raster(path, {.alpha = Alpha::data, .scratch = scratch});
  if (count(raster.bands()) != classes)
    throw bad_input("{}: does not have one band for each class of classes.tif", path);
  return raster;
}

}  // namespace potters
