#include "lattice/lattice.hpp"

#include "core/numbers.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

Partition whole_image(const Window& extent, int tile_size) {
  const TileGrid grid(extent.width, extent.height, tile_size);
  std::vector<WeightedTile> tiles;
  for (const TileId tile : grid.tiles_in(extent)) tiles.push_back({tile, 1});
  return {grid, tiles, 1};
}

}  // namespace

Lattice::Lattice(const Communicator& comm, Partition partition, const TileContents& contents)
    : comm_(comm),
      partition_(std::move(partition)),
      contents_(contents),
      offsets_{0},
      plan_(partition_, comm.rank(), 1) {
  for (const TileId tile : partition_.tiles_of(comm.rank())) {
    offsets_.push_back(offsets_.back() + Tile::storage_bytes(partition_.grid().window(tile), contents));
  }
  tiles_.resize(offsets_.size() - 1);
  comm.agree([&] { storage_ = Pages(offsets_.back()); });
  for (int colour = 0; colour < kColours; ++colour) {
    halos_.emplace_back(comm, plan_, [&](const HaloLink& link) {
      return sizeof(Share) * contents.classes * Tile::pixels_of_colour(link.region, colour);
    });
  }
}

Lattice::Lattice(const Patch& inputs, const TileContents& contents, int tile_size)
    : Lattice(Communicator(), whole_image(inputs.window, tile_size), contents) {
  parallel_for(count(tiles_),
               [&](int t) { set_tile(t, inputs.cropped(partition_.grid().window(partition_.tiles_of(0)[t]))); });
}

std::int64_t Lattice::bytes(const Partition& partition, int rank, const TileContents& contents) {
  constexpr std::int64_t kLinksAndFlags = 1500;
  std::int64_t total = 0;
  for (const TileId tile : partition.tiles_of(rank)) {
    const Window window = partition.grid().window(tile);
    const std::int64_t halo =
        (window.grown(1).area() - window.area()) * contents.classes * std::int64_t{sizeof(Share)};
    total += static_cast<std::int64_t>(Tile::storage_bytes(window, contents)) + halo + window.area() / 4 +
             kLinksAndFlags;
  }
  return total;
}

void Lattice::set_tile(int index, const Patch& inputs) {
  tiles_[index] = Tile(inputs, contents_, &storage_.bytes()[offsets_[index]]);
}

void Lattice::receive(int index, int colour) {
  for (const int link : plan_.incoming[index]) {
    tiles_[index].receive(plan_.links[link].region, colour, halos_[colour].box<Share>(link));
  }
}

void Lattice::for_each_colour(const std::function<void(Tile&, int)>& update, Timings& timings) {
  for (int colour = 0; colour < kColours; ++colour) {
    const auto process = [&](const std::vector<int>& indices) {
      const auto scope = timings.measure(Phase::compute);
      parallel_for(count(indices), [&](int i) {
        const int index = indices[i];
        receive(index, (colour + kColours - 1) % kColours);
        update(tiles_[index], colour);
        for (const int link : plan_.outgoing[index]) {
          tiles_[index].send(plan_.links[link].region, colour, halos_[colour].box<Share>(link));
        }
      });
    };
    process(plan_.border_tiles);
    halos_[colour].begin();
    process(plan_.inner_tiles);
    const auto scope = timings.measure(Phase::halo_wait);
    halos_[colour].end();
  }
}

std::vector<double> Lattice::sum_over_tiles(std::size_t size,
                                            const std::function<void(int, std::span<double>)>& add) const {
  Pool<ExactSums> partial([&] { return ExactSums(size); });
  comm_.agree([&] {
    parallel_for(count(tiles_), [&](int t) {
      std::vector<double> values(size);
      add(t, values);
      partial.borrow()->add(0, values);
    });
  });
  ExactSums sums(size);
  for (const auto& part : partial.items()) sums += *part;
  comm_.sum(sums);
  return sums.values();
}

void Lattice::deliver_halos() {
  parallel_for(count(tiles_), [&](int index) { receive(index, kColours - 1); });
}

void Lattice::refresh_ghosts() {
  Timings unused;
  for_each_colour([](Tile& /*tile*/, int /*colour*/) {}, unused);
  deliver_halos();
}

void Lattice::clear_shares() {
  parallel_for(count(tiles_), [&](int index) { tiles_[index].clear_shares(); });
  refresh_ghosts();
}

}  // namespace potters
