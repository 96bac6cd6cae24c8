#include "method/kernel/tile.hpp"

#include <array>
#include <cassert>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <utility>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

/// Marks a share in a message that differs from the last message's. Each ghost of a column is a cache miss, and
/// most need not be touched.
constexpr Share kChanged = 0x8000;

void convert(float value, float& stored) { stored = value; }
void convert(float nats, StoredEvidence& stored) {
  stored = static_cast<StoredEvidence>(std::max(nats * (1 / kEvidenceStep) - 0.5F, -32767.0F));
}
void convert(StoredEvidence stored, float& nats) { nats = static_cast<float>(stored) * kEvidenceStep; }

/// Calls `visit(lane of the even cell or of the odd one, column)` for a run of the columns that two cells share.
/// The loop over all of them is written so that it is vectorised.
template <typename Value, typename Visit>
void for_each_column(Value* __restrict even, Value* __restrict odd, int first, int last, Visit&& visit) {
  if (last - first == kCellColumns) {
    for (std::ptrdiff_t lane = 0; lane < kCellPixels; ++lane) {
      visit(even[lane], 2 * lane);
      visit(odd[lane], 2 * lane + 1);
    }
    return;
  }
  for (int x = first; x < last; ++x) {
    // Named, since GCC 12 with UBSan miscompiles `(a ? b : c)[x / 2]`.
    Value* const lanes = x % 2 == 0 ? even : odd;
    visit(lanes[x / 2], x - first);
  }
}

/// Calls `visit(x, y)` for the pixels of one colour in a region.
template <typename Visit>
void for_each_of_colour(const Window& region, int colour, Visit&& visit) {
  const int first = colour ^ colour_of(region.x, region.y);
  for (int y = region.y + first / 2; y < region.bottom(); y += 2) {
    for (int x = region.x + first % 2; x < region.right(); x += 2) visit(x, y);
  }
}

}  // namespace

std::size_t Tile::input_bytes(const Window& window, const TileContents& contents) {
  return std::size_t{kColours} * divide_up(window.height, 2) * divide_up(window.width, kCellColumns) * kCellPixels *
         contents.input_bytes();
}

std::size_t Tile::storage_bytes(const Window& window, const TileContents& contents) {
  constexpr std::size_t kAlignment = 64;
  const std::size_t shares = sizeof(Share) * kColours * (divide_up(window.height, 2) + 1) * contents.classes *
                             (divide_up(window.width, kCellColumns) * kCellPixels + 1);
  return input_bytes(window, contents) + divide_up(shares, kAlignment) * kAlignment;
}

int Tile::occupied_cells(const Patch& patch) {
  int cells = 0;
  for (int y = 0; y < patch.window.height; ++y) {
    const std::uint8_t* row = &patch.valid[std::ptrdiff_t{y} * patch.window.width];
    for (int first = 0; first < patch.window.width; first += kCellColumns) {
      std::uint8_t occupied = 0;
      for (int x = first; x < std::min(first + kCellColumns, patch.window.width); ++x) occupied |= row[x];
      cells += 2 * occupied;
    }
  }
  return cells;
}

template <typename Visit>
void Tile::for_each_cell_pair(const Window& region, Visit&& visit) const {
  const int end = region.right() - window_.x;
  for (int y = region.y; y < region.bottom(); ++y) {
    for (int x = region.x - window_.x; x < end; x += kCellColumns - x % kCellColumns) {
      const int start = x - x % kCellColumns;
      visit(cell_index(start, y - window_.y), cell_index(start + 1, y - window_.y), x - start,
            std::min(kCellColumns, end - start), window_.x + x, y);
    }
  }
}

Tile::Tile(const Window& window, const TileContents& contents, const Storage& storage)
    : window_(window),
      contents_(contents),
      cell_columns_(divide_up(window_.width, kCellColumns)),
      cell_rows_(divide_up(window_.height, 2)),
      class_stride_(cell_columns_ * kCellPixels + 1),
      inputs_(storage.inputs),
      shares_(reinterpret_cast<Share*>(storage.shares)),
      valid_(std::ptrdiff_t{kColours} * cell_rows_ * cell_columns_),
      awake_(awake_index(-2, window_.height + 2)) {}

void Tile::put_inputs(const Stored& stored) {
  POTTERS_CHECK(stored.inputs.size() == input_bytes(window_, contents_) &&
                stored.valid_lanes.size() == valid_.size());
  std::ranges::copy(stored.inputs, inputs_);
  valid_ = stored.valid_lanes;
}

POTTERS_WIDE_LOOPS void Tile::put_inputs(const WindowView<const float>& rows) {
  assert(rows.values.bands == contents_.planes() && rows.window.x == window_.x &&
         rows.window.width == window_.width);
  const auto fill = [&](auto type) {
    for_each_cell_pair(rows.window, [&](int even, int odd, int first, int last, int x, int y) {
      const std::int64_t place = rows.window.index(x, y);
      const std::uint8_t* flags = rows.valid + place;
      const bool whole = last == kCellColumns && std::memchr(flags, 0, kCellColumns) == nullptr;
      if (whole) valid_[even] = valid_[odd] = 0xffff;
      for (int i = whole ? last : 0; i < last; ++i) valid_[i % 2 == 0 ? even : odd] |= flags[i] << i / 2;
      const auto plane_of = [&](int cell, int i) {
        return reinterpret_cast<decltype(type)*>(inputs_ + input_offset(cell)) + i * kCellPixels;
      };
      for (int i = 0; i < rows.values.bands; ++i) {
        std::array<float, kCellColumns> row;  // NOLINT(*-member-init): a copy, which cannot overlap the cells.
        const float* source = rows.values.band(i) + place;
        last == kCellColumns ? std::copy_n(source, kCellColumns, row.begin())
                             : std::copy_n(source, last, row.begin());
        for_each_column(plane_of(even, i), plane_of(odd, i), first, last,
                        [&](auto& stored, std::ptrdiff_t column) { convert(row[column], stored); });
      }
    });
  };
  contents_.stores_evidence() ? fill(StoredEvidence()) : fill(float());
}

void Tile::move_to(const Storage& storage) {
  inputs_ = storage.inputs;
  shares_ = reinterpret_cast<Share*>(storage.shares);
}

void Tile::wake_neighbours(int x, int y) {
  for (int row = y - 1; row <= y + 1; ++row) {
    awake_[awake_index(x - 1, row)] = 1;
    awake_[awake_index(x + 1, row)] = 1;
    if (row != y) awake_[awake_index(x, row)] = 1;
  }
}

int Tile::awake_flag_count(const Window& window) {
  return window.height * 2 * divide_up(window.width, kCellColumns);
}

std::vector<std::uint8_t> Tile::awake_flags() const {
  std::vector<std::uint8_t> flags;
  for_each_pixel({0, 0, 2 * cell_columns_, window_.height},
                 [&](int i, int y) { flags.push_back(awake_[awake_index(i / 2 * kCellColumns + i % 2, y)]); });
  return flags;
}

void Tile::set_awake_flags(std::span<const std::uint8_t> flags) {
  assert(std::ssize(flags) == awake_flag_count(window_));
  const std::uint8_t* next = flags.data();
  for_each_pixel({0, 0, 2 * cell_columns_, window_.height},
                 [&](int i, int y) { awake_[awake_index(i / 2 * kCellColumns + i % 2, y)] = *next++; });
}

void Tile::send(const Window& region, int colour, std::span<Share> message) const {
  assert(window_.intersection(region) == region &&
         std::ssize(message) == pixels_of_colour(region, colour) * classes());
  Share* next = message.data();
  for_each_of_colour(region, colour, [&](int x, int y) {
    const Share* edge = shares(x - window_.x, y - window_.y);
    for (int k = 0; k < classes(); ++k) {
      const Share share = edge[k * class_stride_];
      *next = share | ((*next & ~kChanged) != share ? kChanged : 0);
      ++next;
    }
  });
}

void Tile::receive(const Window& region, int colour, std::span<const Share> message) {
  assert(window_.grown(1).intersection(region) == region && window_.intersection(region).empty());
  const Share* next = message.data();
  for_each_of_colour(region, colour, [&](int x, int y) {
    const std::span<const Share> own(std::exchange(next, next + classes()), classes());
    if (std::reduce(own.begin(), own.end(), 0, std::bit_or{}) < kChanged) return;
    Share* ghost = shares(x - window_.x, y - window_.y);
    int change = 0;
    for (int k = 0; k < classes(); ++k) {
      const int share = own[k] & ~kChanged;
      change = std::max(change, std::abs(share - ghost[k * class_stride_]));
      ghost[k * class_stride_] = static_cast<Share>(share);
    }
    if (static_cast<float>(change) > kRestlessShare) wake_neighbours(x - window_.x, y - window_.y);
  });
}

int Tile::pixels_of_colour(const Window& region, int colour) {
  const int first = colour ^ colour_of(region.x, region.y);
  return divide_up(region.width - first % 2, 2) * divide_up(region.height - first / 2, 2);
}

void Tile::paste_validity(const WindowView<float>& view) const {
  for_each_cell_pair(window_.intersection(view.window), [&](int even, int odd, int first, int last, int x, int y) {
    std::uint8_t* target = view.valid + view.window.index(x, y);
    if ((valid_[even] & valid_[odd]) == 0xffff) {
      std::fill_n(target, last - first, 1);
      return;
    }
    for (int i = first; i < last; ++i) *target++ = (valid_[i % 2 == 0 ? even : odd] >> i / 2) & 1;
  });
}

POTTERS_WIDE_LOOPS void Tile::paste_inputs(const WindowView<float>& view) const {
  assert(view.values.bands == contents_.planes());
  paste_validity(view);
  const auto paste = [&](auto type) {
    using Value = decltype(type);
    for_each_cell_pair(window_.intersection(view.window), [&](int even, int odd, int first, int last, int x,
                                                              int y) {
      for (int i = 0; i < view.values.bands; ++i) {
        float* target = view.values.band(i) + view.window.index(x, y);
        for_each_column(cell_inputs<Value>(even) + i * kCellPixels, cell_inputs<Value>(odd) + i * kCellPixels,
                        first, last, [&](Value stored, std::ptrdiff_t column) { convert(stored, target[column]); });
      }
    });
  };
  contents_.stores_evidence() ? paste(StoredEvidence()) : paste(float());
}

Patch Tile::inputs(const Window& region) const {
  Patch patch = Patch::unset(region, contents_.planes());
  paste_inputs(patch.view());
  return patch;
}

template <typename Visit>
void Tile::for_each_share(const Window& rows, std::ptrdiff_t plane_stride, Visit&& visit) const {
  assert(rows.x == window_.x && rows.width == window_.width && window_.intersection(rows) == rows);
  const std::ptrdiff_t width = window_.width;
  for (int y = rows.y - window_.y; y < rows.bottom() - window_.y; ++y) {
    for (int k = 0; k < classes(); ++k) {
      Share* __restrict even = shares_ + share_offset(0, y) + k * class_stride_;
      Share* __restrict odd = shares_ + share_offset(1, y) + k * class_stride_;
      const std::ptrdiff_t first = k * plane_stride + rows.index(rows.x, window_.y + y);
      for (std::ptrdiff_t i = 0; i < width / 2; ++i) {
        visit(even[i], first + 2 * i);
        visit(odd[i], first + 2 * i + 1);
      }
      if (width % 2 == 1) visit(even[width / 2], first + width - 1);
    }
  }
}

POTTERS_WIDE_LOOPS void Tile::paste_responsibilities(const WindowView<float>& rows) const {
  for_each_share(rows.window, rows.values.stride, [values = rows.values.values](Share share, std::ptrdiff_t place) {
    values[place] = static_cast<float>(share) * (1 / kWholeShare);
  });
  paste_validity(rows);
}

void Tile::get_share_planes(std::span<Share> planes) const {
  assert(std::ssize(planes) == window_.area() * classes());
  for_each_share(window_, window_.area(),
                 [values = planes.data()](Share share, std::ptrdiff_t place) { values[place] = share; });
}

void Tile::set_share_planes(std::span<const Share> planes) {
  assert(std::ssize(planes) == window_.area() * classes());
  for_each_share(window_, window_.area(), [planes](Share& share, std::ptrdiff_t place) { share = planes[place]; });
}

}  // namespace potters
