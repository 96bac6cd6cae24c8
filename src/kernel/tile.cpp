#include "kernel/tile.hpp"

#include <cstdlib>

#include "core/numbers.hpp"

namespace potters {
namespace {

/// Marks a share in a message that differs from the last message's. Each ghost of a column is a cache miss, and
/// most need not be touched.
constexpr Share kChanged = 0x8000;

std::size_t input_bytes(const Window& window, const TileContents& contents) {
  return std::size_t{kColours} * divide_up(window.height, 2) * divide_up(window.width, kCellColumns) * kCellPixels *
         contents.input_bytes();
}

void convert(float value, float& stored) { stored = value; }
void convert(float nats, StoredEvidence& stored) {
  stored = static_cast<StoredEvidence>(std::max(nats * (1 / kEvidenceStep) - 0.5F, -32767.0F));
}
void convert(StoredEvidence stored, float& nats) { nats = static_cast<float>(stored) * kEvidenceStep; }

/// Fills `lanes` of one cell's planes from every second pixel of a patch, from `first` on.
template <typename Value>
void fill_cell(const Patch& patch, std::ptrdiff_t first, std::ptrdiff_t lanes, Value* target) {
  for (int i = 0; i < patch.bands; ++i, target += kCellPixels) {
    const float* source = &patch.band(i)[first];
    for (std::ptrdiff_t lane = 0; lane < lanes; ++lane) convert(source[2 * lane], target[lane]);
  }
}

/// The reverse.
template <typename Value>
void read_cell(const Value* source, std::ptrdiff_t lanes, Patch& patch, std::ptrdiff_t first) {
  for (int i = 0; i < patch.bands; ++i, source += kCellPixels) {
    float* target = &patch.band(i)[first];
    for (std::ptrdiff_t lane = 0; lane < lanes; ++lane) convert(source[lane], target[2 * lane]);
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

Tile::Tile(const Patch& inputs, const TileContents& contents, std::byte* storage)
    : window_(inputs.window),
      contents_(contents),
      cell_columns_(divide_up(window_.width, kCellColumns)),
      cell_rows_(divide_up(window_.height, 2)),
      class_stride_(cell_columns_ * kCellPixels + 1),
      inputs_(storage),
      shares_(reinterpret_cast<Share*>(storage + input_bytes(window_, contents))),
      valid_(std::ptrdiff_t{kColours} * cell_rows_ * cell_columns_),
      awake_(awake_index(-2, window_.height + 2)) {
  for (int y = 0; y < window_.height; ++y) {
    for (int x = 0; x < window_.width; x += x % 2 == 0 ? 1 : kCellColumns - 1) {
      const int cell = cell_index(x, y);
      const std::ptrdiff_t lanes = std::min(kCellPixels, divide_up(window_.width - x, 2));
      const std::ptrdiff_t first = std::ptrdiff_t{y} * window_.width + x;
      unsigned valid = 0;
      for (std::ptrdiff_t lane = 0; lane < lanes; ++lane) valid |= unsigned{inputs.valid[first + 2 * lane]} << lane;
      valid_[cell] = static_cast<std::uint16_t>(valid);
      std::byte* target = inputs_ + input_offset(cell);
      if (contents.stores_evidence()) {
        fill_cell(inputs, first, lanes, reinterpret_cast<StoredEvidence*>(target));
      } else {
        fill_cell(inputs, first, lanes, reinterpret_cast<float*>(target));
      }
    }
  }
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
  const std::uint8_t* next = flags.data();
  for_each_pixel({0, 0, 2 * cell_columns_, window_.height},
                 [&](int i, int y) { awake_[awake_index(i / 2 * kCellColumns + i % 2, y)] = *next++; });
}

void Tile::clear_shares() { std::fill_n(shares_, class_stride_ * classes() * kColours * (cell_rows_ + 1), 0); }

void Tile::send(const Window& region, int colour, std::span<Share> message) const {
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
  const Share* next = message.data();
  for_each_of_colour(region, colour, [&](int x, int y) {
    Share* ghost = shares(x - window_.x, y - window_.y);
    int change = 0;
    for (int k = 0; k < classes(); ++k, ++next) {
      if ((*next & kChanged) == 0) continue;
      const int share = *next & ~kChanged;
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

Patch Tile::inputs(const Window& region) const {
  Patch patch(region, contents_.planes());
  const int end = region.right() - window_.x;
  for (int row = region.y; row < region.bottom(); ++row) {
    for (int column = region.x; column < std::min(region.x + 2, region.right()); ++column) {
      // Each turn copies what is left of one cell.
      for (int x = column - window_.x; x < end;) {
        const int cell = cell_index(x, row - window_.y);
        const int first = x % kCellColumns / 2;
        const std::ptrdiff_t lanes = std::min(kCellPixels - first, divide_up(end - x, 2));
        const std::int64_t place = region.index(window_.x + x, row);
        for (int lane = 0; lane < lanes; ++lane)
          patch.valid[place + lane + lane] = (valid_[cell] >> (first + lane)) & 1;
        if (contents_.stores_evidence()) {
          read_cell(cell_inputs<StoredEvidence>(cell) + first, lanes, patch, place);
        } else {
          read_cell(cell_inputs<float>(cell) + first, lanes, patch, place);
        }
        x += 2 * static_cast<int>(lanes);
      }
    }
  }
  return patch;
}

template <typename Visit>
void Tile::for_each_share_run(Visit&& visit) const {
  for (int y = 0; y < window_.height; ++y) {
    for (int x = 0; x < std::min(2, window_.width); ++x) {
      for (int k = 0; k < classes(); ++k) {
        visit(shares_ + share_offset(x, y) + k * class_stride_,
              k * window_.area() + std::int64_t{y} * window_.width + x, divide_up(window_.width - x, 2));
      }
    }
  }
}

Patch Tile::responsibilities() const {
  Patch patch(window_, classes());
  for_each_share_run([&](const Share* run, std::int64_t place, std::int64_t pixels) {
    float* target = &patch.values[place];
    for (std::int64_t i = 0; i < pixels; ++i) target[2 * i] = static_cast<float>(run[i]) * (1 / kWholeShare);
  });
  for_each_pixel({0, 0, window_.width, window_.height}, [&](int x, int y) {
    patch.valid[y * window_.width + x] = (valid_[cell_index(x, y)] >> (x % kCellColumns / 2)) & 1;
  });
  return patch;
}

std::vector<Share> Tile::share_planes() const {
  std::vector<Share> planes(window_.area() * classes());
  for_each_share_run([&](const Share* run, std::int64_t place, std::int64_t pixels) {
    for (std::int64_t i = 0; i < pixels; ++i) planes[place + 2 * i] = run[i];
  });
  return planes;
}

void Tile::set_share_planes(std::span<const Share> planes) {
  for_each_share_run([&](Share* run, std::int64_t place, std::int64_t pixels) {
    for (std::int64_t i = 0; i < pixels; ++i) run[i] = planes[place + 2 * i];
  });
}

}  // namespace potters
