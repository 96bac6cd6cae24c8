#include "products/maps/map_writer.hpp"

#include <optional>

#include "base/core/bytes.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/shared_tasks.hpp"
#include "geo/output/array_writer.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/previews.hpp"

namespace potters {
namespace {

/// What a finished tile adds to the map's sums and previews.
struct TileDigest {
  std::vector<PartialSum> sums;
  Previews::Picked picked;

  template <typename Visit>
  void members(Visit& visit) {
    visit(sums, picked);
  }
};

/// What all threads know of a map before any tile is made.
struct MapPlan {
  /// `planes` are those of any pipeline of the source.
  MapPlan(const MapSource& own_source, const MapPlanes& planes)
      : source(own_source),
        outputs(written_outputs(planes, source.wanted, source.writes_probabilities)),
        tallier(source.grid, count(source.facts.legend), source.facts.zones, count(source.facts.rules)),
        previews(source.grid.extent(), source.facts, planes, source.image != nullptr) {
    for (const MapOutput* output : outputs) layers.push_back(output->layer(output->file(), source.facts));
  }

  const MapSource& source;
  std::vector<const MapOutput*> outputs;
  std::vector<RasterLayer> layers;  ///< Of those.
  Tallier tallier;
  Previews previews;
};

/// One thread's pipeline, from the source to the canvases, the sums and the previews.
class TileMapper {
 public:
  explicit TileMapper(const MapPlan& plan)
      : source_(plan.source), previews_(plan.previews), canvases_(plan.layers.size()) {
    const MapPlanes planes = source_.add_steps(pipeline_);
    for (int l = 0; l < count(plan.layers); ++l)
      add_painter(pipeline_, {planes.*plan.outputs[l]->plane, planes.valid}, plan.layers[l], canvases_[l]);
    plan.tallier.add_sink(pipeline_, planes, digest_.sums);
    plan.previews.add_sinks(pipeline_, planes, digest_.picked);
    if (source_.image != nullptr) add_cut_check(pipeline_, planes.classes, cuts_);
  }
  TileMapper(const TileMapper&) = delete;
  TileMapper& operator=(const TileMapper&) = delete;

  /// Each set of canvases has one for each layer, or none.
  [[nodiscard]] TileDigest map(const Window& window, int tile, std::initializer_list<std::span<Canvas>> sets) {
    for (std::size_t l = 0; l < canvases_.size(); ++l) {
      canvases_[l].clear();
      for (const std::span<Canvas> set : sets) {
        if (!set.empty()) canvases_[l].push_back(&set[l]);
      }
    }
    if (source_.image != nullptr)
      cuts_ = previews_.take_cuts(window, digest_.picked.back() = (*source_.image)[tile]);
    pipeline_.run(window, tile);
    for (const ImageCut& cut : cuts_) cut.pack(digest_.picked.back());
    return digest_;
  }

 private:
  const MapSource& source_;
  const Previews& previews_;
  std::vector<ImageCut> cuts_;
  Pipeline pipeline_;
  std::vector<std::vector<Canvas*>> canvases_;
  TileDigest digest_;
};

struct NamedFile {
  std::string name;
  std::string bytes;

  template <typename Visit>
  void members(Visit& visit) {
    visit(name, bytes);
  }
};

/// Every rank's files, on all of them.
std::map<std::string, std::string> on_all_ranks(const Communicator& comm,
                                                const std::map<std::string, std::string>& files) {
  std::vector<NamedFile> mine;
  for (const auto& [name, bytes] : files) mine.push_back({name, bytes});
  std::map<std::string, std::string> shared;
  for (auto& [name, bytes] : gather_all_records(comm, mine)) shared[name] = std::move(bytes);
  return shared;
}

}  // namespace

MapTally write_maps(Context& context, const MapSource& source, const fs::path& folder, MapArrays* arrays) {
  const Communicator& comm = context.comm;
  MapPlan plan = [&] {
    Pipeline unused;
    return MapPlan(source, source.add_steps(unused));
  }();
  std::optional<ArrayWriter> in_memory;
  if (arrays != nullptr) comm.agree([&] { in_memory.emplace(source.grid, plan.layers); });
  const std::vector<TileId>& tiles = source.partition.own();
  const std::vector<Window> windows = source.partition.windows();

  std::vector<std::shared_ptr<const TileDigest>> digests(tiles.size());
  Pool<TileMapper> mappers([&] { return TileMapper(plan); });
  const auto paint = [&](int t, std::span<Canvas> of_files) {
    const auto digest = digests[t] = std::make_shared<TileDigest>(
        mappers.borrow()->map(windows[t], t, {of_files, in_memory ? in_memory->canvases() : std::span<Canvas>()}));
    if (source.digests != nullptr) source.digests->keep(tiles[t], [digest] { return packed_record(*digest); });
  };
  if (!folder.empty())
    write_rasters(comm, source.grid, source.partition, plan.layers, context.execution.layout, folder, paint,
                  source.journal);

  comm.agree([&] {
    // What is left was written by an earlier job, or is for no file.
    parallel_for(count(tiles), [&](int t) {
      const auto record =
          digests[t] || in_memory || source.digests == nullptr ? std::nullopt : source.digests->find(tiles[t]);
      if (record) digests[t] = std::make_shared<TileDigest>(unpacked_record<TileDigest>(*record));
      if (!digests[t]) paint(t, {});
      plan.previews.add(windows[t], digests[t]->picked);
    });
    for (const auto& digest : std::exchange(digests, {})) plan.tallier.add(digest->sums);
    if (!folder.empty() && comm.is_root()) make_folder(folder / kPreviewFolder);
  });
  const std::map<std::string, std::string> pictures = plan.previews.draw(comm);
  comm.agree([&] {
    for (const auto& [name, bytes] : pictures) {
      if (!folder.empty()) write_file(folder / kPreviewFolder / name, bytes);
    }
  });
  if (in_memory) *arrays = {.rasters = in_memory->finish(comm), .previews = on_all_ranks(comm, pictures)};
  MapTally tally = plan.tallier.finish(comm);
  tally.examples = plan.previews.examples();
  tally.stretch = plan.previews.stretch();
  return tally;
}

}  // namespace potters
