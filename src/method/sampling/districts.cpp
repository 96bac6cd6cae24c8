#include "method/sampling/districts.hpp"

#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"
#include "base/parallel/partitioning.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

/// What one tile gives to the sample of one district.
struct SamplePart {
  int holder = 0;
  int index = 0;  ///< Among that rank's districts.
  Window district;
  Window part;
  Patch row;  ///< Empty in a request.

  template <typename Visit>
  void members(Visit& visit) {
    visit(holder, index, district, part, row);
  }
};

/// Has the `requests` answered by the ranks that they are for. Collective.
std::vector<SamplePart> ask_owners(const Communicator& comm, Post<SamplePart> requests,
                                   const DistrictSampling& sampling) {
  std::vector<int> asked;
  for (const auto& [rank, parts] : requests) asked.push_back(rank);
  std::erase(asked, comm.rank());
  std::vector<SamplePart> parts = deliver(comm, std::move(requests));
  comm.agree([&] {
    parallel_for(count(parts), [&](int i) {
      SamplePart& own = parts[i];
      own.row = sampling.gather(own.part, sampling.places(own.district, own.part).from);
    });
  });
  std::map<int, ByteWriter> writers;
  for (const SamplePart& own : parts) {
    if (own.holder != comm.rank()) writers[own.holder](own);
  }
  std::erase_if(parts, [&](const SamplePart& own) { return own.holder != comm.rank(); });
  Communicator::Parcels replies;
  for (auto& [rank, writer] : writers) replies[rank] = writer.take();
  for (const auto& [rank, bytes] : comm.exchange(replies, asked)) {
    for (ByteReader reader(bytes); !reader.is_done();) reader(parts.emplace_back());
  }
  return parts;
}

}  // namespace

static_assert(8 * DistrictGrid::kStrides <= Partition::kReach);

DistrictGrid::DistrictGrid(const Window& extent)
    : tiles_(extent.width, extent.height, kStrides * (extent.area() > 1 << 22 ? 8 : 4)) {}

std::vector<TileId> DistrictGrid::begun(const Partition& partition) const {
  std::set<TileId> seen;
  std::vector<TileId> mine;
  for (const Window& window : partition.windows()) {
    for (const TileId district : tiles_.tiles_in(window)) {
      if (seen.insert(district).second && partition.holds(tiles_.window(district))) mine.push_back(district);
    }
  }
  return mine;
}

std::vector<TileId> DistrictGrid::held(const Communicator& comm, const Partition& partition) const {
  return spread_evenly(comm, begun(partition), [](TileId /*district*/) { return 1; });
}

void sample_districts(const Communicator& comm, const Partition& partition, const std::vector<TileId>& held,
                      const DistrictSampling& sampling, const std::function<void(int, Patch)>& visit) {
  const TileGrid& tiles = partition.grid();
  const TileGrid districts = DistrictGrid(tiles.extent()).tiles();
  std::vector<Window> windows;
  for (const TileId district : held) windows.push_back(districts.window(district));
  const Partition::Owners owners = TileDirectory(comm, tiles, partition.own()).owners_in(windows);

  constexpr std::int64_t kBytesOfThread = 6 << 20;
  const std::int64_t bytes =
      sampling.shape(districts.window(0)).area() * sampling.bands * std::int64_t{sizeof(float)};
  const int batch = thread_count() * static_cast<int>(std::clamp<std::int64_t>(kBytesOfThread / bytes, 1, 16));
  for (int first = 0; comm.total(first < count(held) ? 1 : 0) > 0; first += batch) {
    const int size = std::clamp(count(held) - first, 0, batch);
    Post<SamplePart> requests;
    for (int d = first; d < first + size; ++d) {
      for (const TileId tile : tiles.tiles_in(windows[d])) {
        if (const auto owner = owners.find(tile); owner != owners.end())
          requests[owner->second].push_back(
              {comm.rank(), d, windows[d], windows[d].intersection(tiles.window(tile)), {}});
      }
    }
    std::vector<std::vector<SamplePart>> of_districts(size);
    for (SamplePart& own : ask_owners(comm, std::move(requests), sampling))
      of_districts[own.index - first].push_back(std::move(own));
    comm.agree([&] {
      parallel_for(size, [&](int i) {
        Patch sample(sampling.shape(windows[first + i]), sampling.bands);
        for (const SamplePart& own : std::exchange(of_districts[i], {}))
          sample.scatter(sampling.places(own.district, own.part).to, own.row);
        visit(first + i, std::move(sample));
      });
    });
  }
}

}  // namespace potters
