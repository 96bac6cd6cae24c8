#pragma once

#include <map>
#include <memory>
#include <vector>

#include "geo/rasters/area.hpp"
#include "method/lattice/tile_store.hpp"
#include "method/prior/change_detector.hpp"
#include "method/series/chain.hpp"
#include "method/series/yearly_map.hpp"

namespace potters {

/// One year of a series.
struct Year {
  std::string name;
  std::unique_ptr<YearlyMap> map;
  std::unique_ptr<Image> image;  ///< May be null.
};

/// What filtering a year has found.
struct YearFacts {
  enum class Images { absent, used, unclear, elsewhere };

  std::int64_t seen = 0;    ///< Pixels that its own map has,
  std::int64_t shared = 0;  ///< and of those, the ones that an earlier map has too.
  int sweeps = 0;
  Images images = Images::absent;  ///< What became of its own and the year before's.
};

/// The years of a series, inferred together.
///
/// They are taken one at a time, so no more is held for many than for two. Going forward, each is read once, and
/// its beliefs are kept in a folder. Going back, each learns from the years after it. All is collective, and throws
/// Status::interrupted soon after a request to stop.
class SeriesStages {
 public:
  /// What they work with. It must outlive them.
  struct Setting {
    Context& context;
    std::vector<Year>& years;
    const Area& area;
    const Partition& tiles;
    const SharedLegend& legend;
    const YearChain& chain;
    fs::path folder;    ///< What earlier jobs have finished there is taken up,
    std::uint64_t key;  ///< if it has this key.
  };

  /// Lowers the threads to what the memory allows, and tells the Progress what the stages should take.
  explicit SeriesStages(Setting setting);

  /// The names of the stages, for a Progress, with `of_maps` for each year on the way back.
  static std::vector<std::string> stages(int years, const std::vector<std::string>& of_maps);

  /// Returns each year's facts.
  std::vector<YearFacts> go_forward();
  /// Then, from the last year to the first, calls `take(year, its beliefs, those of the year before or null)`.
  void go_back(const std::function<void(int, const BeliefStore&, const BeliefStore*)>& take);

  /// The classes that a year's rules allow, while it is being taken; absent if it has none.
  [[nodiscard]] Plane<float> add_allowed(Pipeline& pipeline, int year) const;

 private:
  void fit_memory();
  void expect() const;
  [[nodiscard]] std::unique_ptr<BeliefStore> open_store(const char* kind, int year) const;
  [[nodiscard]] fs::path place_of(const char* kind, int year) const;
  /// Nothing unless an earlier job has finished the year.
  [[nodiscard]] std::optional<YearFacts> recall(int year, const BeliefStore& beliefs) const;
  [[nodiscard]] YearFacts filter(int year, const BeliefStore* before, BeliefStore& beliefs);
  [[nodiscard]] YearEvidence add_evidence(Pipeline& pipeline, int year) const;
  /// Of a year's image and the one before. Nothing unless the `facts` then say that they are used.
  [[nodiscard]] std::optional<ChangeDetector> compare_images(int year, YearFacts& facts);
  [[nodiscard]] TileRoom room_for_flags(int year) const;

  Setting setting_;
  std::int64_t spare_bytes_ = 0;                      ///< For the inputs of a year, and the lattice.
  std::map<int, std::unique_ptr<LaidImage>> images_;  ///< By year: the present one, and the one before.
};

}  // namespace potters
