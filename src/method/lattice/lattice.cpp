#include "method/lattice/lattice.hpp"

#include <cassert>
#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

Partition whole_image(const Window& extent, int tile_size) {
  const TileGrid grid(extent.width, extent.height, tile_size);
  std::vector<WeightedTile> tiles;
  for (const TileId tile : grid.tiles_in(extent)) tiles.push_back({tile, 1});
  return {grid, tiles};
}

}  // namespace

Lattice::Lattice(const Communicator& comm, Partition partition, const TileContents& contents, const TileRoom& room)
    : comm_(comm), partition_(std::move(partition)), contents_(contents), plan_(partition_, 1) {
  comm.agree([&] { store_ = std::make_unique<TileStore>(partition_.windows(), contents, room); });
  if (comm.total(store_->slots()) > 0) {
    wavefront_.emplace(partition_.grid(), partition_.own(), plan_,
                       store_->slots() > 0 ? store_->slots() : tile_count());
  }
  for (int colour = 0; colour < kColours; ++colour) {
    halos_.emplace_back(comm, plan_, [&](const HaloLink& link) {
      return sizeof(Share) * contents.classes * Tile::pixels_of_colour(link.region, colour);
    });
  }
}

Lattice::Lattice(const Patch& inputs, const TileContents& contents, int tile_size)
    : Lattice(Communicator(), whole_image(inputs.window, tile_size), contents) {
  parallel_for(tile_count(), [&](int t) { set_tile(t, inputs.cropped(window(t))); });
}

Lattice::Size Lattice::size(const Partition& partition, const TileContents& contents) {
  constexpr std::int64_t kLinksAndPlaces = 1500;
  Size size;
  for (const TileId tile : partition.own()) {
    const Window window = partition.grid().window(tile);
    const std::int64_t halo =
        (window.grown(1).area() - window.area()) * contents.classes * std::int64_t{sizeof(Share)};
    size.pixels += window.area();
    size.tile_bytes += static_cast<std::int64_t>(Tile::storage_bytes(window, contents));
    size.other_bytes += halo + window.area() / 4 + kLinksAndPlaces;
  }
  return size;
}

void Lattice::set_tile(int index, const std::function<void(Tile&)>& fill) {
  store_->set(index, [&](const Tile::Storage& storage) {
    Tile tile(window(index), contents_, storage);
    fill(tile);
    return tile;
  });
}

void Lattice::set_tile(int index, const Patch& inputs) {
  assert(inputs.window == window(index));
  set_tile(index, [&](Tile& tile) { tile.put_inputs(inputs.view()); });
}

void Lattice::receive(Tile& tile, int index, int colour) {
  for (const int link : plan_.incoming[index])
    tile.receive(plan_.links[link].region, colour, halos_[colour].box<Share>(link));
}

void Lattice::update_tiles(const std::vector<int>& indices, int colour, const Update& update, Timings& timings) {
  const auto scope = timings.measure(Phase::compute);
  parallel_for(count(indices), [&](int i) {
    const auto tile = change(indices[i]);
    receive(*tile, indices[i], (colour + kColours - 1) % kColours);
    update(*tile, colour);
    for (const int link : plan_.outgoing[indices[i]])
      tile->send(plan_.links[link].region, colour, halos_[colour].box<Share>(link));
  });
}

void Lattice::for_each_colour(const Update& update, Timings& timings) {
  if (wavefront_) return follow_wavefront(update, timings);
  for (int colour = 0; colour < kColours; ++colour) {
    update_tiles(plan_.border_tiles, colour, update, timings);
    halos_[colour].begin();
    update_tiles(plan_.inner_tiles, colour, update, timings);
    const auto scope = timings.measure(Phase::halo_wait);
    halos_[colour].end();
  }
}

void Lattice::follow_wavefront(const Update& update, Timings& timings) {
  // A rank whose disk fails still exchanges its halos, so that no other waits for ever.
  std::exception_ptr error;
  const auto attempt = [&](const std::vector<int>& indices, int colour) {
    try {
      if (!error) update_tiles(indices, colour, update, timings);
    } catch (const std::exception&) {
      error = std::current_exception();
    }
  };
  for (const auto& [colour, indices] : wavefront_->steps) attempt(indices, colour);
  for (int colour = 0; colour < kColours; ++colour) {
    attempt(wavefront_->rims[colour], colour);
    const auto scope = timings.measure(Phase::halo_wait);
    halos_[colour].begin();
    halos_[colour].end();
  }
  comm_.agree([&] {
    if (error) std::rethrow_exception(error);
  });
}

std::vector<double> Lattice::sum_over_tiles(std::size_t size,
                                            const std::function<void(int, std::span<double>)>& add) const {
  Pool<ExactSums> partial([&] { return ExactSums(size); });
  comm_.agree([&] {
    parallel_for(tile_count(), [&](int t) {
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
  comm_.agree(
      [&] { parallel_for(tile_count(), [&](int index) { receive(*change(index), index, kColours - 1); }); });
}

void Lattice::refresh_ghosts() {
  Timings unused;
  for_each_colour([](Tile& /*tile*/, int /*colour*/) {}, unused);
  deliver_halos();
}

}  // namespace potters
