#pragma once

#include <memory>
#include <string>

#include "geo/legend/land_class.hpp"
#include "potters/arrays.hpp"

namespace potters {

/// The array that an ArraySource has put at a path; null if none. From any thread.
std::shared_ptr<const Array> array_at(const std::string& path);

std::vector<ArrayClass> to_array_classes(const Legend& legend);

namespace gdal {

/// A new dataset over an array's own values, for the caller to close.
void* open_in_memory(const Array& array);

}  // namespace gdal
}  // namespace potters
