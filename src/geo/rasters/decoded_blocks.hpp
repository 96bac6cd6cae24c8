#pragma once

#include <array>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "base/files/scratch_file.hpp"
#include "base/parallel/context.hpp"
#include "geo/rasters/pixel_source.hpp"

namespace potters {

/// One file's part of a raster, in the raster's pixels.
struct StoredPart {
  Window place;
  Window block;  ///< The first; the others lie beside and below it.
};

/// Lets a raster be read in squares, whatever its files' blocks, and still decodes each block once.
///
/// A window that cuts through strips or blocks would decode far more than it takes. So those are decoded whole, a
/// *slab* at a time, and wait for the next windows in a ring in a scratch file, which holds the latest few rows of
/// tiles. No cache in memory could: one row of tiles of a country in 30 bands is a gigabyte. Any threads may use it
/// at once.
class DecodedBlocks {
 public:
  using Decoder = std::function<Patch(const Window&)>;

  DecodedBlocks(const Window& extent, std::vector<BandUnit> units, const ScratchSpace& scratch);

  /// What `decode` gives for a window that touches those parts.
  [[nodiscard]] Patch read(const Window& window, const std::vector<StoredPart>& parts, const Decoder& decode);
  /// Frees the scratch file.
  void clear();
  /// What a thread holds while it decodes a slab.
  [[nodiscard]] std::int64_t thread_bytes() const;

 private:
  struct Slab {
    Window window;
    std::mutex decoding;
    bool is_decoded = false;
    std::int64_t start = 0;          ///< In all the bytes that the ring has taken.
    std::vector<std::int64_t> ends;  ///< Of each piece, from there; empty if it found no room.
  };
  struct Ring {
    explicit Ring(const fs::path& folder) : file(folder) {}

    ScratchFile file;
    std::int64_t taken = 0;
    std::map<std::array<int, 4>, std::shared_ptr<Slab>> slabs;
    std::deque<std::shared_ptr<Slab>> by_age;
  };

  /// The slabs for a window within a part; none if it is best decoded as it is.
  [[nodiscard]] std::vector<Window> slabs_of(const Window& window, const StoredPart& part) const;
  void store(Ring& ring, const std::shared_ptr<Slab>& slab, const Patch& patch);
  /// Returns false if the ring does not have it, or no longer.
  [[nodiscard]] bool paste(Ring& ring, const Slab& slab, Patch& target);

  Window extent_;
  std::vector<BandUnit> units_;
  fs::path folder_;
  std::int64_t room_;
  std::mutex mutex_;
  std::shared_ptr<Ring> ring_;
};

}  // namespace potters
