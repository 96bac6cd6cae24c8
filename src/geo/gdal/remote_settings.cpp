#include "geo/gdal/remote_settings.hpp"

#include <cpl_vsi.h>

#include "geo/gdal/gdal_support.hpp"

namespace potters {

HttpSettings remote_settings(std::string path) {
  gdal::start();
  return [path = std::move(path)](const char* name) {
    const char* value = VSIGetPathSpecificOption(path.c_str(), name, nullptr);
    return value == nullptr ? std::nullopt : std::optional<std::string>(value);
  };
}

}  // namespace potters
