#include "geo/imagery/journal.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/core/checksum.hpp"

namespace potters {
namespace {

std::uint64_t checksum_of(const std::vector<PlacedScene>& scenes, const GeoGrid& grid,
                          const std::string& settings) {
  Checksum sum;
  sum.add(
      fmt::format("{} {} {} {} {}", settings, grid.width, grid.height, fmt::join(grid.transform, " "), grid.crs));
  for (const PlacedScene& placed : scenes) {
    sum.add(placed.scene.date + placed.scene.observation);
    for (const auto& [key, asset] : placed.scene.assets) {
      sum.add(key + file_stamp(asset.path)).add(asset.not_data);
      for (const Scaling& scaling : {asset.declared, asset.presumed})
        sum.add(std::vector{scaling.scale.value_or(0), scaling.offset.value_or(0)});
    }
  }
  return sum.value();
}

}  // namespace

std::string file_stamp(const std::string& path) {
  std::error_code absent;
  const auto time = fs::last_write_time(path, absent).time_since_epoch().count();
  if (absent) return path.substr(0, path.find('?'));
  return fmt::format("{} {} {}", fs::canonical(path).string(), fs::file_size(path, absent), time);
}

Journal::Journal(Context& context, const fs::path& out, const std::vector<PlacedScene>& scenes, const GeoGrid& grid,
                 const std::string& settings)
    : comm_(context.comm) {
  const fs::path holder = folder_of(out) / fmt::format(".{}.journal", out.filename().string());
  const auto own = static_cast<std::int64_t>(comm_.is_root() ? checksum_of(scenes, grid, settings) : 0);
  folder_ = holder / fmt::format("{:016x}", static_cast<std::uint64_t>(comm_.total(own)));
  resumed_ = comm_.ask_root([&] { return fs::exists(folder_); });
  if (resumed_) {
    context.log.note(fmt::format("resuming from the tiles in {}", holder.string()));
  } else {
    remove();
  }
}

void Journal::remove() const {
  comm_.on_root([&] { discard(folder_.parent_path()); });
}

}  // namespace potters
