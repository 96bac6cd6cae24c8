#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/files/scratch_file.hpp"
#include "base/grid/window.hpp"

namespace potters {

/// Which feature a piece is of, and what that stands for.
struct Mark {
  int value = 0;
  std::int64_t serial = 0;
  std::int64_t id = 0;

  auto operator<=>(const Mark&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.
};

/// A simple part of a feature, in a grid's pixel coordinates.
struct Piece {
  Mark mark;
  Window pixels;  ///< Those that it may cover.
  Buffer<std::byte> wkb;

  /// See base/core/bytes.hpp.
  template <typename Visit>
  void members(Visit& visit) {
    visit(mark, pixels, wkb);
  }
};

/// Pieces sorted by place as they come, in memory while they are few and then in a scratch file.
///
/// A piece lies in one bin: the square that holds its corner, in the finest of a pyramid of grids whose squares are
/// as large as it is. So a window's pieces are in a few bins of each level, and none is stored twice.
class PieceStore {
 public:
  /// With an empty `scratch`, all stay in memory.
  explicit PieceStore(fs::path scratch) : scratch_(std::move(scratch)) {}

  /// From one thread, before any of the rest is called.
  void add(const Piece& piece);

  /// Those that may cover a pixel of the window, in the order of their marks. From any thread, as are the next.
  [[nodiscard]] std::vector<Piece> in(const Window& window) const;
  [[nodiscard]] bool has_any_in(const Window& window) const;
  /// The same pieces in batches of about that `size`, each in the order of their marks.
  void in_batches(const Window& window, const std::function<void(std::vector<Piece>)>& take,
                  std::size_t size) const;
  /// All that they may cover.
  [[nodiscard]] const Window& hull() const { return hull_; }
  [[nodiscard]] std::int64_t held_bytes() const;

 private:
  struct Bin {
    Window hull;
    std::vector<std::pair<std::int64_t, std::int64_t>> spilled;  ///< The place and size of each run of pieces.
    std::vector<std::byte> held;
  };
  using Level = std::map<std::pair<int, int>, Bin>;  ///< By row and column.

  /// Calls `visit(mark, pixels, wkb)` until it returns true, and returns whether it did.
  template <typename Visit>
  bool find(const Window& window, Visit&& visit) const;
  void spill();

  fs::path scratch_;
  std::optional<ScratchFile> file_;
  std::int64_t held_bytes_ = 0;
  std::map<int, Level> levels_;  ///< By the edge of their squares.
  Window hull_;
};

}  // namespace potters
