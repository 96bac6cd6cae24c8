#include "geo/rasters/decoded_blocks.hpp"

#include <algorithm>
#include <cstring>
#include <optional>
#include <utility>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "geo/rasters/tile_coding.hpp"

namespace potters {
namespace {

constexpr int kPieceWidth = 256;
constexpr std::int64_t kSlabValues = 1 << 20;
constexpr std::int64_t kCachedValues = 1 << 22;  // GDAL's own cache holds a file of so many.

/// The cells that a window touches, of a lattice whose first cell is given, as a window of columns and rows.
Window cells_under(const Window& window, const Window& first) {
  const int column = (window.x - first.x) / first.width;
  const int row = (window.y - first.y) / first.height;
  return {column, row, divide_up(window.right() - first.x, first.width) - column,
          divide_up(window.bottom() - first.y, first.height) - row};
}

Window pixels_under(const Window& cells, const Window& first) {
  return {first.x + cells.x * first.width, first.y + cells.y * first.height, cells.width * first.width,
          cells.height * first.height};
}

/// What is left of some windows outside another.
std::vector<Window> without(const std::vector<Window>& windows, const Window& other) {
  std::vector<Window> rest;
  for (const Window& w : windows) {
    const Window hole = w.intersection(other);
    if (hole.empty()) {
      rest.push_back(w);
      continue;
    }
    rest.insert(rest.end(), {{w.x, w.y, w.width, hole.y - w.y},
                             {w.x, hole.bottom(), w.width, w.bottom() - hole.bottom()},
                             {w.x, hole.y, hole.x - w.x, hole.height},
                             {hole.right(), hole.y, w.right() - hole.right(), hole.height}});
  }
  std::erase_if(rest, [](const Window& w) { return w.empty(); });
  return rest;
}

std::array<int, 4> key_of(const Window& w) { return {w.x, w.y, w.width, w.height}; }

}  // namespace

DecodedBlocks::DecodedBlocks(const Window& extent, std::vector<BandUnit> units, const ScratchSpace& scratch)
    : extent_(extent), units_(std::move(units)), folder_(scratch.folder) {
  constexpr std::int64_t kRows = 1100;            // Two rows of the windows that are read at once.
  constexpr std::int64_t kLeastRoom = 512 << 20;  // For a file that lies askew on the grid.
  constexpr std::int64_t kRoomInMemory = 32 << 20;
  room_ = std::min(
      scratch.free_bytes / 4,
      scratch.in_memory ? kRoomInMemory : std::max(kLeastRoom, kRows * extent.width * (4 * count(units_) + 1)));
}

std::int64_t DecodedBlocks::thread_bytes() const {
  return extent_.area() * count(units_) > kCachedValues ? 8 * kSlabValues : 0;
}

std::vector<Window> DecodedBlocks::slabs_of(const Window& window, const StoredPart& part) const {
  constexpr std::int64_t kMostValues = 1 << 24;
  const Window place = part.place.intersection(extent_);
  const int bands = count(units_);
  if (window.empty() || part.block.empty() || place.area() * bands <= kCachedValues) return {};
  if (pixels_under(cells_under(window, part.block), part.block).intersection(place).area() <= 2 * window.area())
    return {};

  Window first = part.block;
  first.width *= divide_up(kPieceWidth, first.width);
  const std::int64_t row_values = std::int64_t{std::min(first.width, place.width)} * bands;
  first.height *= static_cast<int>(
      std::max<std::int64_t>(1, std::min<std::int64_t>(kSlabValues / row_values, kPieceWidth) / first.height));
  if (row_values * first.height > std::min(kMostValues, room_ / 16)) return {};
  std::vector<Window> slabs;
  for_each_pixel(cells_under(window, first), [&](int column, int row) {
    slabs.push_back(pixels_under({column, row, 1, 1}, first).intersection(place));
  });
  return slabs;
}

Patch DecodedBlocks::read(const Window& window, const std::vector<StoredPart>& parts, const Decoder& decode) {
  std::vector<Window> rest{window};
  std::vector<Window> wanted;
  for (const StoredPart& part : parts) {
    const Window common = window.intersection(part.place);
    const bool is_served =
        std::ranges::all_of(rest, [&](const Window& w) { return w.intersection(common).empty(); });
    const std::vector<Window> own = is_served ? std::vector<Window>() : slabs_of(common, part);
    wanted.insert(wanted.end(), own.begin(), own.end());
    if (!own.empty()) rest = without(rest, common);
  }
  if (wanted.empty()) return decode(window);

  std::unique_lock lock(mutex_);
  if (!ring_) ring_ = std::make_shared<Ring>(folder_);
  const std::shared_ptr<Ring> ring = ring_;
  std::deque<std::shared_ptr<Slab>> slabs;
  for (const Window& w : wanted) {
    std::shared_ptr<Slab>& slab = ring->slabs[key_of(w)];
    if (!slab) (slab = std::make_shared<Slab>())->window = w;
    slabs.push_back(slab);
  }
  lock.unlock();

  Patch patch = Patch::unset(window, count(units_));
  // A slab that another thread is decoding is put off once, so threads that want the same ones share the work.
  for (std::size_t turn = 0; !slabs.empty(); ++turn, slabs.pop_front()) {
    const std::shared_ptr<Slab> slab = slabs.front();
    std::unique_lock decoding(slab->decoding, std::defer_lock);
    if (turn >= wanted.size()) decoding.lock();
    if (!decoding.owns_lock() && !decoding.try_lock()) {
      slabs.push_back(slab);
    } else if (!slab->is_decoded) {
      const Patch whole = decode(slab->window);
      store(*ring, slab, whole);
      patch.paste(whole);
    } else {
      decoding.unlock();
      if (!paste(*ring, *slab, patch)) rest.push_back(slab->window.intersection(window));
    }
  }
  for (const Window& w : rest) patch.paste(decode(w));
  return patch;
}

void DecodedBlocks::store(Ring& ring, const std::shared_ptr<Slab>& slab, const Patch& patch) {
  const Window& w = slab->window;
  Buffer<std::byte> bytes;
  std::vector<std::int64_t> ends;
  for (int x = w.x; x < w.right(); x += kPieceWidth) {
    const std::optional<Patch> cut =
        w.width > kPieceWidth ? std::optional(patch.cropped(w.intersection({x, w.y, kPieceWidth, w.height})))
                              : std::nullopt;
    const Patch& piece = cut ? *cut : patch;
    const Buffer<std::byte> own = TileCoding(piece, units_).encode(piece);
    bytes.resize(bytes.size() + own.size());
    std::memcpy(&bytes[bytes.size() - own.size()], own.data(), own.size());
    ends.push_back(std::ssize(bytes));
  }

  std::unique_lock lock(mutex_);
  if (ring.taken % room_ + ends.back() > room_) ring.taken += room_ - ring.taken % room_;
  slab->start = std::exchange(ring.taken, ring.taken + ends.back());
  ring.by_age.push_back(slab);
  for (; ring.by_age.front()->start + room_ < ring.taken; ring.by_age.pop_front())
    ring.slabs.erase(key_of(ring.by_age.front()->window));
  // Under the lock, since a write that came late could land on a newer slab.
  if (ring.file.try_write(slab->start % room_, bytes)) slab->ends = std::move(ends);
  slab->is_decoded = true;
}

bool DecodedBlocks::paste(Ring& ring, const Slab& slab, Patch& target) {
  if (slab.ends.empty()) return false;
  const Window common = slab.window.intersection(target.window);
  const int first = (common.x - slab.window.x) / kPieceWidth;
  const int last = (common.right() - 1 - slab.window.x) / kPieceWidth;
  const auto start_of = [&](int piece) { return piece == 0 ? 0 : slab.ends[piece - 1]; };
  Buffer<std::byte> bytes(slab.ends[last] - start_of(first));
  ring.file.read(slab.start % room_ + start_of(first), bytes);
  if (const std::lock_guard lock(mutex_); slab.start + room_ < ring.taken) return false;
  for (int piece = first; piece <= last; ++piece)
    TileCoding::paste(std::span(bytes).subspan(start_of(piece) - start_of(first)), target.view());
  return true;
}

void DecodedBlocks::clear() {
  const std::lock_guard lock(mutex_);
  ring_.reset();
}

}  // namespace potters
