#pragma once

#include <functional>
#include <set>
#include <span>
#include <vector>

#include "base/grid/patch.hpp"
#include "method/model/gaps.hpp"

namespace potters {

/// A pixel's gaps, one bit for each band that the features use, in as many words as that takes.
using GapBits = std::uint32_t;
using GapRun = PixelRun<const GapBits>;

int gap_words(const std::vector<int>& used_bands);
void find_gaps(ConstFloatRun bands, const std::vector<int>& used_bands, PixelRun<GapBits> gaps);

/// Sorts the valid pixels of a run by their patterns of gaps. One thread may use it for any number of runs.
class GapGroups {
 public:
  using Visit = std::function<void(const MissingBands&, std::span<const PixelSpan>)>;

  /// Calls `visit` once for each pattern, in an order that depends only on the patterns. If `gaps` has no bands, no
  /// pixel has any.
  void for_each(GapRun gaps, std::span<const std::uint8_t> valid, const std::vector<int>& used_bands,
                const Visit& visit);

 private:
  std::vector<std::uint8_t> starts_;
  std::vector<PixelSpan> spans_;
  MissingBands missing_;
};

/// The patterns that cover stretches of a sample of an image, as clouds and absent bands do. The rest are
/// scattered.
std::set<MissingBands> common_patterns(const Patch& sample, const std::vector<int>& used_bands);

}  // namespace potters
