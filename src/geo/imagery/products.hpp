#pragma once

#include <string>

#include "geo/imagery/scene.hpp"

// What a scene's counts mean, by its publisher's specification and its own metadata.

namespace potters {

/// Fills in what follows from the product's name, or a file's: HLS, Landsat, MODIS, or Sentinel-2
/// with its processing baseline, which an item may give apart as "04.00".
void presume_from_name(Scene& scene, const std::string& name, const std::string& baseline = {});

/// Whether a file's name is that of metadata which `apply_metadata` reads.
bool is_product_metadata(const std::string& file_name);
/// Takes the scaling and special values from the text of a SAFE product's MTD_MSIL*.xml or Landsat's MTL.txt.
void apply_metadata(Scene& scene, const std::string& path, const std::string& text);

bool is_hls(const std::string& name);

}  // namespace potters
