#pragma once

#include <string>

#include "base/net/http.hpp"

namespace potters {

/// GDAL's settings for a path such as "/vsicurl/https://...", wherever they were made: in the environment, in
/// GDAL_CONFIG_FILE, or by a program that embeds potters.
HttpSettings remote_settings(std::string path);

}  // namespace potters
