#include "method/lattice/lattice_file.hpp"

#include <numeric>

#include "base/core/numbers.hpp"
#include "base/parallel/partitioning.hpp"
#include "method/storage/record_file.hpp"

namespace potters {
namespace {

std::size_t share_count(const Lattice& lattice, const Window& window) {
  return window.area() * lattice.contents().classes;
}

/// A tile's record is its planes of shares, then its cells' flags. Collective.
RecordLayout tile_records(const Lattice& lattice) {
  const Partition& partition = lattice.partition();
  std::vector<std::int64_t> sizes;
  for (const Window& window : partition.windows())
    sizes.push_back(static_cast<std::int64_t>(share_count(lattice, window) * sizeof(Share)) +
                    Tile::awake_flag_count(window));
  const Communicator& comm = lattice.comm();
  const auto numbers = amounts_before(comm, partition, std::vector<std::int64_t>(sizes.size(), 1));
  const auto before = amounts_before(comm, partition, sizes);
  RecordLayout layout{partition.cut().tiles, comm.total(std::reduce(sizes.begin(), sizes.end()))};
  for (int t = 0; t < count(sizes); ++t) layout.mine.push_back({numbers[t], before[t], sizes[t]});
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
  const RecordLayout layout = tile_records(lattice);
  lattice.comm().agree([&] {
    read_records(path, layout, [&](int t, std::span<const std::byte> record) {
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
