#include "method/lattice/lattice_file.hpp"

#include "base/core/numbers.hpp"
#include "method/storage/record_file.hpp"

namespace potters {
namespace {

std::size_t share_count(const Lattice& lattice, const Window& window) {
  return window.area() * lattice.contents().classes;
}

/// A tile's record is its planes of shares, then its cells' flags.
RecordLayout tile_records(const Lattice& lattice) {
  const Partition& partition = lattice.partition();
  RecordLayout layout;
  for (const WeightedTile& tile : partition.tiles()) {
    if (partition.owner(tile.id) == lattice.comm().rank()) layout.mine.push_back(count(layout.sizes));
    const Window window = partition.grid().window(tile.id);
    layout.sizes.push_back(static_cast<std::int64_t>(share_count(lattice, window) * sizeof(Share)) +
                           Tile::awake_flag_count(window));
  }
  return layout;
}

}  // namespace

void write_responsibilities(Lattice& lattice, const Archive& header, const fs::path& path, bool single_writer) {
  lattice.deliver_halos();
  write_records(lattice.comm(), path, header, tile_records(lattice), single_writer, [&](int t) {
    const auto tile = lattice.read(t);
    const std::size_t shares = share_count(lattice, tile->window());
    const std::vector<std::uint8_t> flags = tile->awake_flags();
    Buffer<std::byte> record(shares * sizeof(Share) + flags.size());
    tile->get_share_planes({reinterpret_cast<Share*>(record.data()), shares});
    std::ranges::copy(std::as_bytes(std::span(flags)), &record[shares * sizeof(Share)]);
    return record;
  });
}

void read_responsibilities(Lattice& lattice, const fs::path& path) {
  std::vector<std::vector<std::uint8_t>> flags(lattice.tile_count());
  lattice.comm().agree([&] {
    read_records(path, tile_records(lattice), [&](int t, std::span<const std::byte> record) {
      const std::size_t shares = share_count(lattice, lattice.window(t));
      lattice.change(t)->set_share_planes({reinterpret_cast<const Share*>(record.data()), shares});
      for (const std::byte flag : record.subspan(shares * sizeof(Share)))
        flags[t].push_back(static_cast<std::uint8_t>(flag));
    });
  });
  lattice.refresh_ghosts();  // It wakes cells, so the flags come after it.
  for (int t = 0; t < count(flags); ++t) lattice.set_awake_flags(t, flags[t]);
}

}  // namespace potters
