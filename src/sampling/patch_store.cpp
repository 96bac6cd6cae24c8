#include "sampling/patch_store.hpp"

#include "core/numbers.hpp"

namespace potters {

PatchStore::PatchStore(int slots, int tile_size, int bands, std::int64_t bytes)
    : bands_(bands),
      slot_bytes_(divide_up<std::int64_t>(std::int64_t{tile_size} * tile_size * (4 * bands + 1), 64) * 64),
      windows_(std::clamp<std::int64_t>(bytes / slot_bytes_, 0, slots)),
      pages_(windows_.size() * slot_bytes_) {}

// A slot holds the values, then the validity.
float* PatchStore::values(int slot) const { return reinterpret_cast<float*>(&pages_.bytes()[slot * slot_bytes_]); }

void PatchStore::put(int slot, const Patch& patch) {
  if (slot >= count(windows_)) return;
  windows_[slot] = patch.window;
  std::ranges::copy(patch.valid,
                    reinterpret_cast<std::uint8_t*>(std::ranges::copy(patch.values, values(slot)).out));
}

bool PatchStore::has(int slot) const { return slot >= 0 && slot < count(windows_) && !windows_[slot].empty(); }

void PatchStore::paste_into(Patch& target, int slot) const {
  const Window& window = windows_[slot];
  const float* plane = values(slot);
  for (int b = 0; b < bands_; ++b, plane += window.area())
    copy_overlap(plane, window, target.band(b).data(), target.window);
  copy_overlap(reinterpret_cast<const std::uint8_t*>(plane), window, target.valid.data(), target.window);
}

void PatchStore::release_before(int slot) {
  const int end = std::min(slot, count(windows_));
  std::fill_n(windows_.begin(), end, Window());
  pages_.release_front(end * slot_bytes_);
}

}  // namespace potters
