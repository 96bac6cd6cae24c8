#include "imagery/download.hpp"

#include <set>

#include "core/error.hpp"
#include "core/numbers.hpp"
#include "geo/raster.hpp"
#include "imagery/stac_item.hpp"

namespace potters {
namespace {

/// An item's id comes from a server, and must stay one plain name.
std::string safe_name(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; }, '_');
  return name.substr(0, 200);
}

/// Windows of another area would be taken for this one's.
void claim_folder(const fs::path& folder, const Box& box) {
  make_folder(folder);
  const std::string area = fmt::format("{},{},{},{}\n", box.west, box.south, box.east, box.north);
  const fs::path note = folder / "area.txt";
  if (fs::exists(note) && fs::file_size(note) > 0 && read_file(note, 1000) != area) {
    throw bad_input("{}: holds downloads for another area; choose another folder", folder.string());
  }
  write_file(note, area);
}

struct Transfer {
  std::string source;
  fs::path target;
  Json* assets = nullptr;
  std::string key;
  std::string warning;
};

void fetch_window(Transfer& transfer, const GeoGrid& area) {
  if (fs::exists(transfer.target)) return;
  try {
    const Raster raster(transfer.source, {});
    constexpr int kMargin = 4;  // The box's outline is curved on the scene's grid.
    const auto bounds = area.bounds_on(raster.grid());
    const Window window = bounds ? bounds->pixels().grown(kMargin).intersection(raster.grid().extent()) : Window();
    if (window.empty()) return;
    make_folder(transfer.target.parent_path());
    const fs::path partial = fs::path(transfer.target).replace_extension(".partial");
    raster.copy_window(window, partial);
    move_into_place(partial, transfer.target);
  } catch (const MissingFile&) {
    transfer.warning = fmt::format("{}: is missing from the server", transfer.source);
  }
}

}  // namespace

void download_windows(Json& items, const Box& box, const std::vector<std::string>& bands, const fs::path& folder,
                      const fs::path& items_folder, Log& log) {
  claim_folder(folder, box);
  std::vector<Transfer> transfers;
  for (Json& item : items) {
    const Scene scene = scene_from_item(item, {}, "the catalogue");
    std::set<std::string> keys{scene.mask()};
    for (const std::string& band : bands) keys.insert(scene.find(band));
    keys.erase("");
    const Json listed = std::exchange(item["assets"], Json::object());
    for (const std::string& key : keys) {
      const Asset& asset = scene.assets.at(key);
      item["assets"][key] = listed.at(asset.entry);
      transfers.push_back(
          {asset.path, folder / safe_name(scene.name) / (safe_name(key) + ".tif"), &item["assets"], key, {}});
    }
  }

  const GeoGrid area = GeoGrid::covering(box, crs_wkt(kLongitudeLatitude));
  const int batch = 8 * thread_count();
  for (int first = 0; first < count(transfers); first += batch) {
    log.progress(ratio(first, transfers.size()),
                 fmt::format("downloading file {} of {}", first + 1, transfers.size()));
    parallel_for(std::min(batch, count(transfers) - first),
                 [&](int i) { fetch_window(transfers[first + i], area); });
  }
  for (const Transfer& transfer : transfers) {
    if (!transfer.warning.empty()) log.warn(transfer.warning);
    if (fs::exists(transfer.target)) {
      (*transfer.assets)[transfer.key]["href"] = fs::relative(transfer.target, items_folder).string();
    } else {
      transfer.assets->erase(transfer.key);
    }
  }
}

}  // namespace potters
