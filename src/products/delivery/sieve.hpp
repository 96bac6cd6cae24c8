#pragma once

#include "geo/rasters/pixel_source.hpp"
#include "products/maps/run_probabilities.hpp"

namespace potters {

/// The largest minimum mapping unit, in pixels.
inline constexpr int kLargestUnit = 100'000;

/// A map's classes, as places in its legend, once no patch has fewer than `least` pixels. They do not depend on the
/// window that is read, but that needs a margin, so the larger the unit, the larger are its blocks.
class SievedClasses : public PixelSource {
 public:
  SievedClasses(const RunFolder& run, const RunProbabilities& probabilities, int least)
      : run_(run), probabilities_(probabilities), least_(least) {}

  [[nodiscard]] std::string name() const override { return run_.classes().path(); }
  [[nodiscard]] Window extent() const override { return run_.grid().extent(); }
  [[nodiscard]] int bands() const override { return 1; }
  [[nodiscard]] Window block() const override;
  [[nodiscard]] Patch read(const Window& window) const override;

 private:
  [[nodiscard]] int first_margin() const;

  const RunFolder& run_;
  const RunProbabilities& probabilities_;
  int least_;
};

/// The ranks, as RankBand has them, of a window of those. A pixel that changes has its old class as the second.
Patch sieved_ranks(const RunProbabilities& probabilities, const Patch& sieved);

}  // namespace potters
