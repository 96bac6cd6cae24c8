#pragma once

#include <functional>
#include <optional>

#include "base/parallel/context.hpp"
#include "method/lattice/lattice.hpp"
#include "method/series/chain.hpp"

namespace potters {

/// What tells of change between one year and the next.
struct ChangeSigns {
  Belief before;           ///< By the maps up to the earlier year.
  YearEvidence evidence;   ///< Of the later.
  Plane<float> scores;     ///< As ChangeDetector has them; absent without both images.
  bool are_plain = false;  ///< Whether either map is. Their errors then look just like change.
};

/// Each pixel's chance of a fresh class between two years.
///
/// Whether it has one is a flag, and the flags are a Potts field of two classes on the lattice, since change comes
/// in patches. A flag's evidence is from the images where both are clear, and elsewhere from how far the later map
/// lies from what was believed. The chance is its responsibility.
class ChangeField {
 public:
  static constexpr int kFlags = 2;

  /// Fills the lattice, and sweeps it until it settles. `add_signs` is for pipelines whose windows are the tiles,
  /// with their indices as keys. Throws Status::interrupted soon after a request to stop. Collective.
  ChangeField(Context& context, const Partition& tiles, const TileRoom& room,
              const std::function<ChangeSigns(Pipeline&)>& add_signs);

  [[nodiscard]] int sweeps() const { return sweeps_; }
  /// For such a pipeline, which it must outlive. A pixel with no evidence has no valid flag.
  [[nodiscard]] ImagePlanes add_flags(Pipeline& pipeline) const;

 private:
  /// Returns the pixels that have evidence.
  std::int64_t fill(const std::function<ChangeSigns(Pipeline&)>& add_signs);

  Lattice lattice_;
  int sweeps_ = 0;
};

/// The chances, from those flags, which are absent if no pixel can have evidence.
Plane<float> add_chances(Pipeline& pipeline, const ImagePlanes& flags, const ChangeSigns& signs);

}  // namespace potters
