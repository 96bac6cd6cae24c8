#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "base/pipeline/pipeline.hpp"
#include "method/records/zoning.hpp"
#include "method/zones/alignment_fitter.hpp"

namespace potters {

/// The scalings of the codes that one thread meets, in one view. The zoning must outlive it.
class ScalingTable {
 public:
  ScalingTable(const Zoning& zoning, View view) : zoning_(zoning), view_(view) {}

  /// It lasts until the next call.
  const BandScaling& operator[](int code);
  /// Calls `visit(span, scaling)` for each stretch of pixels with one code.
  void for_each_stretch(std::span<const int> codes,
                        const std::function<void(PixelSpan, const BandScaling&)>& visit);

 private:
  const Zoning& zoning_;
  View view_;
  std::map<int, BandScaling> known_;
};

/// Gives each pixel the code of its alignment; see Zoning. Near a seam, the pixels around it vote. Any threads may
/// use it at once.
class Aligner {
 public:
  /// How far those pixels reach.
  static constexpr int kBorder = 4;

  /// Both must outlive it.
  Aligner(const Zoning& zoning, const Radiometry& radiometry, const Window& extent);

  /// Absent if every pixel has the code 0. The aligner must outlive the pipeline.
  [[nodiscard]] Plane<int> add_codes(Pipeline& pipeline, const ImagePlanes& image) const;

  /// Aligns a row of `pixels` that lie at those `places` of a window, each by its cell's code. Those in the cells
  /// along a seam may be of either zone, and become invalid.
  void apply_to_sample(const Window& window, std::span<const int> places, Patch& pixels) const;

 private:
  class Ballot;

  [[nodiscard]] std::set<int> codes_near(const Window& window) const;
  /// The cells under a window, or else the nearest.
  [[nodiscard]] Window cells_of(const Window& window) const;

  const Zoning& zoning_;
  Window cells_;
  std::optional<AlignmentFitter> fitter_;
};

}  // namespace potters
