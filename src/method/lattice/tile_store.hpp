#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>
#include <optional>

#include "base/files/scratch_file.hpp"
#include "method/kernel/pages.hpp"
#include "method/kernel/tile.hpp"

namespace potters {

/// How much memory a rank's tiles may take, and where the rest of them go.
struct TileRoom {
  std::optional<std::int64_t> bytes;  ///< Nothing for as much as they need.
  fs::path scratch;
};

/// Holds a rank's tiles: as many as there is room for in memory, and the others in a scratch file, from which they
/// pass through a cache. Any threads may use it at once.
class TileStore {
 public:
  /// Keeps a tile's pixels in memory for as long as it lives.
  class Hold {
   public:
    Hold(TileStore& store, int index) : store_(store), index_(index) {}
    ~Hold() { store_.release(index_); }
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;

    Tile& operator*() const { return store_.tiles_[index_]; }
    Tile* operator->() const { return &**this; }

   private:
    TileStore& store_;
    int index_;
  };

  /// Claims all of its memory and disk at once, and throws if the disk lacks the room.
  TileStore(const std::vector<Window>& windows, const TileContents& contents, const TileRoom& room);

  /// The fewest tiles that the cache must have room for.
  static int least_slots(int threads) { return std::max(8, 3 * threads); }

  /// The tiles that the cache has room for; 0 if all are in memory.
  [[nodiscard]] int slots() const { return static_cast<int>(slots_.size()); }
  /// Their windows and flags are always at hand, but their pixels only while they are held.
  [[nodiscard]] std::vector<Tile>& tiles() { return tiles_; }

  /// Once for each tile, before it is held.
  void set(int index, const std::function<Tile(const Tile::Storage&)>& make);
  /// A thread may hold two tiles at a time. Only one thread may hold a tile whose shares it `changes`.
  [[nodiscard]] Hold hold(int index, bool changes);

 private:
  static constexpr int kNone = -1;
  enum class Unsaved { nothing, shares, all };
  struct Slot {
    std::byte* memory = nullptr;
    int tile = kNone;
    int holders = 0;
    Unsaved unsaved = Unsaved::nothing;
    std::list<int>::iterator turn;
  };
  struct Place {
    int slot = kNone;
    bool moving = false;
  };

  [[nodiscard]] std::span<std::byte> bytes_of(int index, std::byte* memory) const;
  /// The memory of a tile; zeroed if it is `Unsaved::all`, which is new.
  Tile::Storage acquire(int index, Unsaved use);
  [[nodiscard]] Tile::Storage in_slot(int index, std::byte* memory) const;
  void swap_in(const Slot& before, int index, bool is_new);
  void release(int index);

  TileContents contents_;
  std::vector<Tile> tiles_;
  std::vector<std::int64_t> offsets_;        ///< The bytes of all tiles before each,
  std::vector<std::int64_t> input_offsets_;  ///< and of their inputs.
  int resident_ = 0;                         ///< The first tiles never leave the memory.
  /// Their inputs, then their shares, then the slots. So no page of shares is touched until the sweeps, by when the
  /// decoded image has given its own back.
  Pages memory_;
  std::optional<ScratchFile> file_;

  std::mutex mutex_;
  std::condition_variable arrived_;
  std::vector<Slot> slots_;
  std::list<int> turns_;  ///< The slots, with the one used longest ago first.
  std::vector<Place> places_;
  std::exception_ptr failure_;
};

}  // namespace potters
