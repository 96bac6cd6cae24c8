#include "method/lattice/tile_store.hpp"

#include <cassert>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

TileStore::TileStore(const std::vector<Window>& windows, const TileContents& contents, const TileRoom& room)
    : contents_(contents), tiles_(windows.size()), offsets_{0}, input_offsets_{0}, resident_(count(windows)) {
  std::int64_t largest = 1;
  for (const Window& window : windows) {
    const auto size = static_cast<std::int64_t>(Tile::storage_bytes(window, contents));
    offsets_.push_back(offsets_.back() + size);
    input_offsets_.push_back(input_offsets_.back() +
                             static_cast<std::int64_t>(Tile::input_bytes(window, contents)));
    largest = std::max(largest, size);
  }
  if (room.bytes && *room.bytes < offsets_.back()) {
    // A larger cache would save little more of a sweep's traffic than resident tiles do.
    constexpr int kAmpleSlots = 900;
    slots_.resize(std::max<std::int64_t>(least_slots(thread_count()),
                                         std::min<std::int64_t>(kAmpleSlots, *room.bytes / largest)));
    while (resident_ > 0 && offsets_[resident_] + slots() * largest > *room.bytes) --resident_;
    file_.emplace(room.scratch).reserve(offsets_.back() - offsets_[resident_]);
    places_.resize(windows.size());
  }
  memory_ = Pages(offsets_[resident_] + slots() * largest);
  for (int s = 0; s < slots(); ++s) {
    slots_[s].memory = &memory_.bytes()[offsets_[resident_] + s * largest];
    slots_[s].turn = turns_.insert(turns_.end(), s);
  }
}

std::span<std::byte> TileStore::bytes_of(int index, std::byte* memory) const {
  return {memory, static_cast<std::size_t>(offsets_[index + 1] - offsets_[index])};
}

Tile::Storage TileStore::in_slot(int index, std::byte* memory) const {
  return {memory, memory + (input_offsets_[index + 1] - input_offsets_[index])};
}

void TileStore::set(int index, const std::function<Tile(const Tile::Storage&)>& make) {
  const Tile::Storage memory = acquire(index, Unsaved::all);
  const Hold held(*this, index);
  *held = make(memory);
}

TileStore::Hold TileStore::hold(int index, bool changes) {
  acquire(index, changes ? Unsaved::shares : Unsaved::nothing);
  return {*this, index};
}

Tile::Storage TileStore::acquire(int index, Unsaved use) {
  if (index < resident_) {
    return {&memory_.bytes()[input_offsets_[index]],
            &memory_.bytes()[input_offsets_[resident_] + offsets_[index] - input_offsets_[index]]};
  }
  std::unique_lock lock(mutex_);
  Place& place = places_[index];
  arrived_.wait(lock, [&] { return !place.moving || failure_; });
  if (failure_) std::rethrow_exception(failure_);
  const bool cached = place.slot != kNone;
  if (!cached) {
    const auto free = std::ranges::find_if(turns_, [&](int s) { return slots_[s].holders == 0; });
    assert(free != turns_.end());
    place.slot = *free;
  }
  Slot& slot = slots_[place.slot];
  const Slot before = slot;
  turns_.splice(turns_.end(), turns_, slot.turn);
  ++slot.holders;
  slot.tile = index;
  slot.unsaved = cached ? std::max(slot.unsaved, use) : use;
  if (cached) return in_slot(index, slot.memory);

  // Whoever wants either tile waits, and the other threads go on.
  place.moving = true;
  if (before.tile != kNone) places_[before.tile] = {kNone, true};
  lock.unlock();
  std::exception_ptr error;
  try {
    swap_in(before, index, use == Unsaved::all);
  } catch (...) {
    error = std::current_exception();
  }
  lock.lock();
  if (error) failure_ = error;
  place.moving = false;
  if (before.tile != kNone) places_[before.tile].moving = false;
  arrived_.notify_all();
  if (error) std::rethrow_exception(error);
  return in_slot(index, slot.memory);
}

void TileStore::swap_in(const Slot& before, int index, bool is_new) {
  if (before.unsaved != Unsaved::nothing) {
    const std::size_t saved =
        before.unsaved == Unsaved::all ? 0 : Tile::input_bytes(tiles_[before.tile].window(), contents_);
    file_->write(offsets_[before.tile] - offsets_[resident_] + saved,
                 bytes_of(before.tile, before.memory).subspan(saved));
  }
  const std::span<std::byte> bytes = bytes_of(index, before.memory);
  if (is_new) {
    std::ranges::fill(bytes, std::byte{0});
  } else {
    file_->read(offsets_[index] - offsets_[resident_], bytes);
    tiles_[index].move_to(in_slot(index, before.memory));
  }
}

void TileStore::release(int index) {
  if (index < resident_) return;
  const std::lock_guard lock(mutex_);
  assert(slots_[places_[index].slot].tile == index && slots_[places_[index].slot].holders > 0);
  --slots_[places_[index].slot].holders;
}

}  // namespace potters
