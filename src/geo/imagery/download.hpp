#pragma once

#include <string>
#include <vector>

#include "base/files/json_file.hpp"
#include "base/parallel/context.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters {

/// Saves the part of each item's bands and scene classes that lies in `box`, in a subfolder an item, and leaves
/// each item with links to those files alone, relative to `items_folder`. Files that an earlier call finished are
/// kept. Collective: the ranks share the files, and only the root needs the items.
void download_windows(Context& context, Json& items, const Box& box, const std::vector<std::string>& bands,
                      const fs::path& folder, const fs::path& items_folder);

}  // namespace potters
