#pragma once

#include <string>
#include <vector>

// The words for the enumerations in potters/options.hpp, in their order.

namespace potters {

inline const std::vector<std::string> kPresetNames{"robust", "published"};
inline const std::vector<std::string> kSpatialNames{"matrix", "scalar", "none"};
inline const std::vector<std::string> kAlignNames{"auto", "always", "never"};
inline const std::vector<std::string> kAlphaNames{"auto", "mask", "data"};
inline const std::vector<std::string> kLayoutNames{"auto", "single", "parts"};

template <typename Enum>
const std::string& name_of(Enum value, const std::vector<std::string>& names) {
  return names[static_cast<int>(value)];
}

}  // namespace potters
