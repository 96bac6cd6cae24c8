// What both kinds of sweep do with a tile's cells. Compiled once for each instruction set.

#if defined(POTTERS_KERNEL_CELLS) == defined(HWY_TARGET_TOGGLE)
#ifdef POTTERS_KERNEL_CELLS
#undef POTTERS_KERNEL_CELLS
#else
#define POTTERS_KERNEL_CELLS
#endif

#include <utility>

#include "method/kernel/prefetcher.hpp"
#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

using Batch = std::span<const Tile::Cell>;

/// Calls `process(batch)` on the colour's cells for which `wanted(cell)` holds, `Size` at a time.
template <int Size, typename Wanted, typename Process>
HWY_INLINE void for_each_batch(const Tile& tile, int colour, Wanted&& wanted, Process&& process) {
  std::array<Tile::Cell, Size> cells;
  std::size_t size = 0;
  tile.for_each_cell(colour, [&](const Tile::Cell& cell) {
    cells[size] = cell;
    size += wanted(cell) ? 1 : 0;
    if (size == cells.size()) process(Batch(cells.data(), std::exchange(size, 0)));
  });
  // Batches of one leave nothing over, which GCC 15 cannot see: it warns of bounds.
  if (Size > 1 && size > 0) process(Batch(cells.data(), size));
}

/// 1 or 0, for the vector of a cell's pixels from `lane` on.
HWY_INLINE Floats validity_of(unsigned valid_lanes, std::ptrdiff_t lane) {
  alignas(64) static constexpr std::array<std::int32_t, kCellPixels> kLaneBits{
      1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  const auto valid =
      hn::TestBit(hn::Set(kInteger, static_cast<std::int32_t>(valid_lanes)), hn::Load(kInteger, &kLaneBits[lane]));
  return hn::IfThenElseZero(hn::RebindMask(kFloat, valid), broadcast(1));
}

/// A bit for each pixel whose largest change of a share wakes its neighbours.
HWY_INLINE unsigned restless_lanes(Floats largest_steps) {
  std::array<std::uint8_t, 8> bits{};
  hn::StoreMaskBits(kFloat, largest_steps > broadcast(kRestlessShare), bits.data());
  return bits[0] | bits[1] << 8;
}

/// Where the shares of a pixel's eight neighbours lie, which is the same for all cells of one colour.
class Neighbours {
 public:
  Neighbours(const Tile& tile, const Tile::Cell& cell) {
    const auto offset = [&](int dx, int dy) {
      return tile.shares(cell.x + dx, cell.y + dy) - tile.shares(cell.x, cell.y);
    };
    above_ = offset(0, -1);
    below_ = offset(0, 1);
    left_ = offset(-1, 0);
    above_left_ = offset(-1, -1);
    below_left_ = offset(-1, 1);
  }

  /// Right is one past left.
  [[nodiscard]] HWY_INLINE auto sum_around(const Share* at) const {
    return (load_two_shares(at + above_, at + below_) + load_two_shares(at + left_, at + left_ + 1)) +
           (load_two_shares(at + above_left_, at + below_left_) +
            load_two_shares(at + above_left_ + 1, at + below_left_ + 1));
  }

  /// Together, these fetch what a cell reads. They ask for its end, since the cell before has most often asked for
  /// its start.
  HWY_INLINE void fetch_own_row(const Share* at) const {
    for (const std::ptrdiff_t offset : {std::ptrdiff_t{-1}, left_}) Prefetcher::fetch(at + offset + kCellPixels);
  }
  HWY_INLINE void fetch_other_rows(const Share* at) const {
    for (const std::ptrdiff_t offset : {below_ - 1, below_left_}) Prefetcher::fetch(at + offset + kCellPixels);
  }

 private:
  std::ptrdiff_t above_;
  std::ptrdiff_t below_;
  std::ptrdiff_t left_;
  std::ptrdiff_t above_left_;
  std::ptrdiff_t below_left_;
};

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
