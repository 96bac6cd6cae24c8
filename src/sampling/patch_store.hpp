#pragma once

#include <cstdint>
#include <vector>

#include "grid/patch.hpp"
#include "kernel/pages.hpp"

namespace potters {

/// Numbered slots for tiles that have been read and will be needed again. Threads may use different slots at once.
///
/// The slots lie in one block of pages, which is far cheaper to fill than the heap and can be handed back from the
/// front as they are used up.
class PatchStore {
 public:
  /// As many of `slots` as fit in `bytes`.
  PatchStore(int slots, int tile_size, int bands, std::int64_t bytes);

  /// Does nothing for a slot that does not fit.
  void put(int slot, const Patch& patch);
  [[nodiscard]] bool has(int slot) const;
  /// The part of a slot's patch that lies in `target`'s window.
  void paste_into(Patch& target, int slot) const;
  void release_before(int slot);

 private:
  [[nodiscard]] float* values(int slot) const;

  int bands_;
  std::int64_t slot_bytes_;
  std::vector<Window> windows_;
  Pages pages_;
};

}  // namespace potters
