#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>

#include "geo/imagery/dates.hpp"
#include "geo/imagery/scene_selection.hpp"

namespace potters {

struct Season {
  std::string name;              ///< Empty if there is only this one.
  std::vector<DateRange> dates;  ///< Empty for all.

  [[nodiscard]] bool contains(const std::string& day) const;
};

/// Where the band with that key is among the names, as a scene's sensor reads them; past the end if nowhere.
int place_of_band(const std::vector<std::string>& bands, const std::string& key, const Scene& scene);

/// A normalised difference of two of the recipe's bands.
struct SpectralIndex {
  std::string name;
  int plus = 0;
  int minus = 0;
};

/// Makes any window of a composite, on any thread. It holds one window of each observation of one season at a time,
/// and keeps a bounded number of scenes open.
class Compositor {
 public:
  Compositor(std::vector<PlacedScene> scenes, BandRecipe recipe, std::vector<Season> seasons,
             std::vector<SpectralIndex> indices, GeoGrid grid);

  [[nodiscard]] bool may_cover(const Window& window) const;
  /// What a thread holds to make the tile of those that has the most observations.
  [[nodiscard]] std::int64_t thread_bytes(const TileGrid& grid, const std::vector<TileId>& tiles);
  /// Lets the scenes that are kept open hold so much more than one does.
  void allow_open_files(std::int64_t bytes) { open_room_ = bytes; }
  /// For each season the bands' medians and then the indices; then each season's count of clear observations.
  [[nodiscard]] Patch make(const Window& window, BlockCache& blocks);

  /// Of the medians made so far, on all ranks. Collective.
  struct Tally {
    std::int64_t pixels = 0;
    std::int64_t negative_red = 0;
  };
  [[nodiscard]] Tally tally(const Communicator& comm) const {
    return {comm.total(pixels_), comm.total(negative_red_)};
  }

 private:
  [[nodiscard]] std::shared_ptr<const SceneReader> reader(int scene);
  [[nodiscard]] std::vector<Patch> observations(const Season& season, const Window& window, BlockCache& blocks);

  std::vector<PlacedScene> scenes_;
  BandRecipe recipe_;
  std::vector<Season> seasons_;
  std::vector<SpectralIndex> indices_;
  GeoGrid grid_;
  std::vector<Window> footprints_;

  std::int64_t open_room_ = 0;
  std::mutex mutex_;
  std::list<std::pair<int, std::shared_ptr<const SceneReader>>> open_;  ///< The most recently used first.
  std::atomic<std::int64_t> pixels_ = 0;
  std::atomic<std::int64_t> negative_red_ = 0;
};

}  // namespace potters
