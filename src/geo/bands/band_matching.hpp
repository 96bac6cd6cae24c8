#pragma once

#include <string>
#include <vector>

namespace potters {

/// The bands that an image is to have, and whose they are.
struct WantedBands {
  std::vector<std::string> names;
  std::string owner;
  bool may_lack = false;  ///< Whether each file is a tile, which may have only some of them.
};

/// The place of each of an image's bands among the wanted ones, or -1. Names decide where they can, and otherwise
/// the order; throws if neither can. Adds to `warnings` what the user might not expect.
std::vector<int> match_bands(const std::vector<std::string>& names, const std::string& image_name,
                             const WantedBands& wanted, std::vector<std::string>& warnings);

/// How many of the wanted bands are among those names.
int count_named(const std::vector<std::string>& names, const WantedBands& wanted);

/// "band 3 (nir)"
std::string describe_band(const std::vector<std::string>& names, int band);
/// Several of those, cut short if they are many.
std::string describe_bands(const std::vector<std::string>& names, const std::vector<int>& bands);

}  // namespace potters
