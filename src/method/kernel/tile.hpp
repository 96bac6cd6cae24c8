#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/grid/patch.hpp"

namespace potters {

/// Pixels of one colour are never neighbours.
inline constexpr int kColours = 4;
constexpr int colour_of(int x, int y) { return 2 * (y & 1) + (x & 1); }

/// A cell, the unit of work, is this many pixels of one colour in one row: every second pixel of 32 columns.
inline constexpr int kCellPixels = 16;
inline constexpr int kCellColumns = 2 * kCellPixels;

/// A class's responsibility c for a pixel, in units of 1 / kWholeShare. Two can be added without overflow.
using Share = std::uint16_t;
inline constexpr float kWholeShare = 32767;
/// A pixel whose responsibilities change by more than this wakes its neighbours.
inline constexpr float kRestlessShare = kWholeShare / 32;

/// A class's evidence for a pixel, less the best class's, in units of kEvidenceStep nats.
using StoredEvidence = std::int16_t;
inline constexpr float kEvidenceStep = 1.0F / 512;

/// What a tile holds besides responsibilities: features, from which every sweep evaluates the Gaussians, or each
/// class's evidence.
struct TileContents {
  enum class Inputs { features, evidence };

  static TileContents of_features(int dimensions, int classes) { return {Inputs::features, dimensions, classes}; }
  static TileContents of_evidence(int classes) { return {Inputs::evidence, 0, classes}; }

  Inputs inputs = Inputs::features;
  int dimensions = 0;  ///< Of the features that it holds.
  int classes = 0;

  [[nodiscard]] bool stores_evidence() const { return inputs == Inputs::evidence; }
  [[nodiscard]] int planes() const { return stores_evidence() ? classes : dimensions; }
  /// Of one pixel's features or evidence.
  [[nodiscard]] int input_bytes() const {
    return planes() * static_cast<int>(stores_evidence() ? sizeof(StoredEvidence) : sizeof(float));
  }
  [[nodiscard]] int pixel_bytes() const { return input_bytes() + classes * int{sizeof(Share)}; }
};

/// One tile's inputs, which are features or evidence, and its responsibilities, laid out for the kernel.
///
/// Each colour has its own plane, so that a cell's pixels, and their neighbours in any one direction, are
/// contiguous. The planes of responsibilities have a ring of ghost pixels, which hold copies of the neighbouring
/// tiles' edges. Pixels that are not data have no share in any class, and so no pull on their neighbours.
///
/// Positions count from the tile's own corner. Regions and colours are those of the whole image.
class Tile {
 public:
  struct Cell {
    int x = 0;  ///< Of the first pixel.
    int y = 0;
    int index = 0;
  };

  /// Where the inputs and the responsibilities lie, each aligned to 64 bytes.
  struct Storage {
    std::byte* inputs = nullptr;
    std::byte* shares = nullptr;
  };

  /// The memory that both need: a multiple of 64 bytes.
  static std::size_t storage_bytes(const Window& window, const TileContents& contents);
  /// That of the inputs, which never change.
  static std::size_t input_bytes(const Window& window, const TileContents& contents);
  /// The cost of a sweep: two cells for each run of kCellColumns that holds a valid pixel.
  static int occupied_cells(const Patch& patch);

  Tile() = default;
  /// With no valid pixel. `storage` is zeroed.
  Tile(const Window& window, const TileContents& contents, const Storage& storage);

  /// Takes some whole rows of the inputs, each once. Evidence is in nats, and not positive.
  void put_inputs(const WindowView<const float>& rows);

  /// A tile's inputs as it holds them.
  struct Stored {
    std::span<const std::byte> inputs;
    std::vector<std::uint16_t> valid_lanes;
  };
  void put_inputs(const Stored& stored);
  [[nodiscard]] Stored stored() const { return {{inputs_, input_bytes(window_, contents_)}, valid_}; }

  /// Its storage has been copied to another place.
  void move_to(const Storage& storage);

  [[nodiscard]] const Window& window() const { return window_; }
  [[nodiscard]] const TileContents& contents() const { return contents_; }
  [[nodiscard]] int classes() const { return contents_.classes; }

  /// Calls `visit(cell)` for the colour's cells that hold a valid pixel.
  template <typename Visit>
  void for_each_cell(int colour, Visit&& visit) const {
    const int own = colour ^ colour_of(window_.x, window_.y);
    for (int y = own / 2; y < window_.height; y += 2) {
      for (int x = own % 2, index = cell_index(x, y); x < window_.width; x += kCellColumns, ++index) {
        if (valid_[index] != 0) visit(Cell{x, y, index});
      }
    }
  }
  /// One bit a pixel.
  [[nodiscard]] unsigned valid_lanes(const Cell& cell) const { return valid_[cell.index]; }
  /// Planes × kCellPixels values, of float or of StoredEvidence. The next cell's follow.
  template <typename Value>
  [[nodiscard]] const Value* cell_inputs(int cell) const {
    return reinterpret_cast<const Value*>(inputs_ + input_offset(cell));
  }

  /// The first class's share of a pixel; further classes follow at `class_stride()`. Ghost pixels are at -1 and at
  /// the tile's width or height.
  [[nodiscard]] Share* shares(int x, int y) { return shares_ + share_offset(x, y); }
  [[nodiscard]] const Share* shares(int x, int y) const { return shares_ + share_offset(x, y); }
  [[nodiscard]] std::ptrdiff_t class_stride() const { return class_stride_; }

  /// A cell is awake from when one of its pixels' neighbours moves until it is next updated.
  [[nodiscard]] bool awake(const Cell& cell) const { return awake_[awake_index(cell.x, cell.y)] != 0; }
  /// After an update, in which the pixels with a bit in `moved` changed by more than kRestlessShare.
  void settle(const Cell& cell, unsigned moved) {
    // A row's flags lie in two runs, of its even cells and its odd ones. Only a cell's outermost pixels have
    // neighbours in the next cell along.
    const std::ptrdiff_t run = cell_columns_ + 2;
    const bool odd = cell.x % 2 == 1;
    std::uint8_t* const own = &awake_[awake_index(cell.x, cell.y)];
    std::uint8_t* const beside = own + (odd ? -run : run);
    *own = 0;
    if (moved == 0) return;
    own[-2 * run] = own[2 * run] = 1;
    const auto reaches_next = static_cast<std::uint8_t>(odd ? moved >> (kCellPixels - 1) : moved & 1);
    for (const std::ptrdiff_t row : {-2 * run, std::ptrdiff_t{0}, 2 * run}) {
      beside[row] = 1;
      beside[row + (odd ? 1 : -1)] |= reaches_next;
    }
  }
  [[nodiscard]] std::vector<std::uint8_t> awake_flags() const;  ///< One for each cell of each row, left to right.
  void set_awake_flags(std::span<const std::uint8_t> flags);
  [[nodiscard]] static int awake_flag_count(const Window& window);

  /// Copies out the responsibilities of a region's pixels of one colour, for `receive` on a neighbouring tile.
  /// `message` still holds the last one that was sent, or zeros.
  void send(const Window& region, int colour, std::span<Share> message) const;
  void receive(const Window& region, int colour, std::span<const Share> message);
  /// The pixels of one colour in a region.
  static int pixels_of_colour(const Window& region, int colour);

  /// The inputs and validity of a region within the tile.
  [[nodiscard]] Patch inputs(const Window& region) const;
  /// The same for the part of `target` that lies in the tile.
  void paste_inputs(const WindowView<float>& target) const;
  /// One band a class, for some whole rows.
  void paste_responsibilities(const WindowView<float>& rows) const;
  /// The responsibilities as they are stored, in one row-major plane a class.
  void get_share_planes(std::span<Share> planes) const;
  void set_share_planes(std::span<const Share> planes);

 private:
  void wake_neighbours(int x, int y);
  [[nodiscard]] int cell_index(int x, int y) const {
    return (colour_of(x, y) * cell_rows_ + y / 2) * cell_columns_ + x / kCellColumns;
  }
  [[nodiscard]] std::ptrdiff_t input_offset(int cell) const {
    return std::ptrdiff_t{cell} * contents_.input_bytes() * kCellPixels;
  }
  [[nodiscard]] std::ptrdiff_t share_offset(int x, int y) const {
    return (std::ptrdiff_t{colour_of(x, y)} * (cell_rows_ + 1) + (y + 1) / 2) * classes() * class_stride_ +
           (x + 1) / 2;
  }
  [[nodiscard]] int awake_index(int x, int y) const {
    return (2 * (y + 2) + (x & 1)) * (cell_columns_ + 2) + (x + kCellColumns) / kCellColumns;
  }
  /// Calls `visit(share, its place in row-major planes)` for every class and every pixel of some whole rows.
  template <typename Visit>
  void for_each_share(const Window& rows, std::ptrdiff_t plane_stride, Visit&& visit) const;
  /// Calls `visit(even cell, odd cell, first, last, x, y)` for each run of a region's row that lies in one pair of
  /// cells. The run is the pair's columns from `first` to before `last`, and starts at the image's pixel (x, y).
  template <typename Visit>
  void for_each_cell_pair(const Window& region, Visit&& visit) const;
  void paste_validity(const WindowView<float>& target) const;

  Window window_;
  TileContents contents_;
  int cell_columns_ = 0;
  int cell_rows_ = 0;
  std::ptrdiff_t class_stride_ = 0;
  std::byte* inputs_ = nullptr;
  Share* shares_ = nullptr;
  std::vector<std::uint16_t> valid_;
  std::vector<std::uint8_t> awake_;
};

}  // namespace potters
