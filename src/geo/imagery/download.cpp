#include "geo/imagery/download.hpp"

#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/parallel/progress.hpp"
#include "geo/imagery/stac_item.hpp"
#include "geo/rasters/raster.hpp"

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
  write_file(folder / ".area.partial", area);
  move_into_place(folder / ".area.partial", note);
}

/// Returns whether the server has the file.
bool fetch_window(const std::string& source, const fs::path& target, const GeoGrid& area) {
  if (fs::exists(target)) return true;
  try {
    const Raster raster(source, {.retries = 15});
    constexpr int kMargin = 4;  // The box's outline is curved on the scene's grid.
    const auto bounds = area.bounds_on(raster.grid());
    const Window window = bounds ? bounds->pixels().grown(kMargin).intersection(raster.grid().extent()) : Window();
    if (window.empty()) return true;
    make_folder(target.parent_path());
    const fs::path partial = fs::path(target).replace_extension(".partial");
    raster.copy_window(window, partial);
    move_into_place(partial, target);
    return true;
  } catch (const MissingFile&) {
    return false;
  }
}

/// Leaves each item with only the assets to fetch. Returns, for each of those, its item's number, its key, its
/// source and its target.
Json list_transfers(Json& items, const std::vector<std::string>& bands) {
  Json transfers = Json::array();
  for (int i = 0; i < count(items); ++i) {
    const Scene scene = scene_from_item(items[i], {}, "the catalogue");
    const Json listed = std::exchange(items[i]["assets"], Json::object());
    for (const std::string& key : scene.keys_for(bands)) {
      const Asset& asset = scene.assets.at(key);
      items[i]["assets"][key] = listed.at(asset.entry);
      transfers.push_back({i, key, asset.path, fmt::format("{}/{}.tif", safe_name(scene.name), safe_name(key))});
    }
  }
  return transfers;
}

}  // namespace

void download_windows(Context& context, Json& items, const Box& box, const std::vector<std::string>& bands,
                      const fs::path& folder, const fs::path& items_folder) {
  enum Field { kItem, kKey, kSource, kTarget };
  const Communicator& comm = context.comm;
  std::string text;
  comm.on_root([&] {
    claim_folder(folder, box);
    text = json_text(list_transfers(items, bands));
  });
  require_shared_folder(comm, folder);
  comm.broadcast(text, 0);
  const Json transfers = parse_json(text, "the list of downloads");
  const GeoGrid area = GeoGrid::covering(box, crs_wkt(kLongitudeLatitude));
  std::vector<std::int64_t> missing(transfers.size());
  const int mine = divide_up(count(transfers) - comm.rank(), comm.size());
  Progress::enter("download");
  const Pass pass("download", mine);
  comm.agree([&] {
    parallel_for(mine, [&](int i) {
      const int t = comm.rank() + i * comm.size();
      missing[t] =
          fetch_window(transfers[t][kSource], folder / transfers[t][kTarget].get<std::string>(), area) ? 0 : 1;
      pass.advance();
    });
  });
  comm.sum(missing);
  comm.on_root([&] {
    for (int t = 0; t < count(transfers); ++t) {
      const std::string key = transfers[t][kKey];
      const fs::path target = folder / transfers[t][kTarget].get<std::string>();
      Json& assets = items[transfers[t][kItem].get<int>()]["assets"];
      if (missing[t] != 0)
        context.log.warn(transfers[t][kSource].get<std::string>() + ": is missing from the server");
      if (fs::exists(target)) {
        assets[key]["href"] = fs::relative(target, items_folder).string();
      } else {
        assets.erase(key);
      }
    }
  });
}

}  // namespace potters
