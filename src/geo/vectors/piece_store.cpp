#include "geo/vectors/piece_store.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

#include "base/core/bytes.hpp"

namespace potters {

void PieceStore::add(const Piece& piece) {
  constexpr int kLeastEdge = 256;
  constexpr std::int64_t kMostHeld = 8 << 20;
  const Window& w = piece.pixels;
  const auto edge = static_cast<int>(std::bit_ceil<unsigned>(std::max({kLeastEdge, w.width, w.height})));
  Bin& bin = levels_[edge][{w.y / edge, w.x / edge}];
  const Buffer<std::byte> bytes = packed_record(piece);
  bin.held.insert(bin.held.end(), bytes.begin(), bytes.end());
  bin.hull = bin.hull.hull(w);
  hull_ = hull_.hull(w);
  held_bytes_ += std::ssize(bytes);
  if (held_bytes_ > kMostHeld && !scratch_.empty()) spill();
}

void PieceStore::spill() {
  if (!file_) file_.emplace(scratch_);
  for (auto& [edge, level] : levels_) {
    for (auto& [place, bin] : level) {
      if (bin.held.empty()) continue;
      bin.spilled.emplace_back(file_->must_append(bin.held), std::ssize(bin.held));
      bin.held = std::vector<std::byte>();
    }
  }
  held_bytes_ = 0;
}

template <typename Visit>
bool PieceStore::find(const Window& window, Visit&& visit) const {
  const auto find_among = [&](std::span<const std::byte> bytes) {
    for (ByteReader reader(bytes); !reader.is_done();) {
      Mark mark;
      Window pixels;
      std::span<const std::byte> wkb;
      reader(mark, pixels, wkb);
      if (!pixels.intersection(window).empty() && visit(mark, pixels, wkb)) return true;
    }
    return false;
  };
  Buffer<std::byte> bytes;
  const auto find_in_bin = [&](const Bin& bin) {
    if (bin.hull.intersection(window).empty()) return false;
    for (const auto& [place, size] : bin.spilled) {
      bytes.resize(size);
      file_->read(place, bytes);
      if (find_among(bytes)) return true;
    }
    return find_among(bin.held);
  };
  const Window w = window.intersection(hull_);
  for (const auto& [edge, level] : levels_) {
    for (int row = w.y / edge - 1; !w.empty() && row <= (w.bottom() - 1) / edge; ++row) {
      const auto last = level.upper_bound({row, (w.right() - 1) / edge});
      for (auto bin = level.lower_bound({row, w.x / edge - 1}); bin != last; ++bin) {
        if (find_in_bin(bin->second)) return true;
      }
    }
  }
  return false;
}

std::vector<Piece> PieceStore::in(const Window& window) const {
  std::vector<Piece> pieces;
  in_batches(
      window, [&](std::vector<Piece> all) { pieces = std::move(all); }, std::numeric_limits<std::size_t>::max());
  return pieces;
}

void PieceStore::in_batches(const Window& window, const std::function<void(std::vector<Piece>)>& take,
                            std::size_t size) const {
  std::vector<Piece> pieces;
  const auto hand_over = [&] {
    std::ranges::sort(pieces, {}, &Piece::mark);
    take(std::exchange(pieces, {}));
  };
  find(window, [&](const Mark& mark, const Window& pixels, std::span<const std::byte> wkb) {
    if (pieces.size() >= size && pieces.back().mark != mark) hand_over();
    pieces.push_back({mark, pixels, {wkb.begin(), wkb.end()}});
    return false;
  });
  if (!pieces.empty()) hand_over();
}

bool PieceStore::has_any_in(const Window& window) const {
  return find(window, [](const auto&...) { return true; });
}

std::int64_t PieceStore::held_bytes() const {
  constexpr std::int64_t kNodeBytes = 64;
  std::int64_t bytes = 0;
  for (const auto& [edge, level] : levels_) {
    for (const auto& [place, bin] : level)
      bytes += kNodeBytes + static_cast<std::int64_t>(sizeof bin + bin.held.capacity() +
                                                      bin.spilled.capacity() * sizeof bin.spilled[0]);
  }
  return bytes;
}

}  // namespace potters
