#include "method/features/gap_groups.hpp"

#include <bit>
#include <cmath>
#include <cstring>
#include <map>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

constexpr int kBitsInWord = 32;

/// Marks each pixel but the first that differs from the one before it.
POTTERS_WIDE_LOOPS void mark_starts(GapRun gaps, std::span<const std::uint8_t> valid,
                                    std::uint8_t* __restrict starts) {
  for (std::size_t p = 1; p < valid.size(); ++p) starts[p] = valid[p] ^ valid[p - 1];
  for (int w = 0; w < gaps.bands; ++w) {
    const GapBits* bits = gaps.band(w);
    for (std::size_t p = 1; p < valid.size(); ++p) starts[p] |= valid[p] & int{bits[p] != bits[p - 1]};
  }
}

}  // namespace

int gap_words(const std::vector<int>& used_bands) { return divide_up(count(used_bands), kBitsInWord); }

POTTERS_WIDE_LOOPS void find_gaps(ConstFloatRun bands, const std::vector<int>& used_bands, PixelRun<GapBits> gaps) {
  fill_run(gaps, 0);
  for (int i = 0; i < count(used_bands); ++i) {
    const float* values = bands.band(used_bands[i]);
    GapBits* bits = gaps.band(i / kBitsInWord);
    const GapBits bit = GapBits{1} << i % kBitsInWord;
    for (int p = 0; p < bands.pixels; ++p) bits[p] |= std::isnan(values[p]) ? bit : 0;
  }
}

void GapGroups::for_each(GapRun gaps, std::span<const std::uint8_t> valid, const std::vector<int>& used_bands,
                         const Visit& visit) {
  const int pixels = count(valid);
  starts_.resize(pixels + 1);
  mark_starts(gaps, valid, starts_.data());
  starts_[pixels] = 1;
  spans_.clear();
  for (int first = 0, last = 0; first < pixels; first = last) {
    last = static_cast<int>(static_cast<std::uint8_t*>(std::memchr(&starts_[first + 1], 1, pixels - first)) -
                            starts_.data());
    if (valid[first] != 0) spans_.push_back({first, last - first});
  }

  const auto compare = [&](const PixelSpan& a, const PixelSpan& b) {
    for (int w = 0; w < gaps.bands; ++w) {
      if (const std::int64_t step = std::int64_t{gaps.band(w)[a.first]} - gaps.band(w)[b.first]) return step;
    }
    return std::int64_t{0};
  };
  std::ranges::sort(spans_, [&](const PixelSpan& a, const PixelSpan& b) {
    const std::int64_t order = compare(a, b);
    return order != 0 ? order < 0 : a.first < b.first;
  });
  for (auto first = spans_.begin(), last = first; first != spans_.end(); first = last) {
    last = std::find_if(first, spans_.end(), [&](const PixelSpan& span) { return compare(span, *first) != 0; });
    missing_.clear();
    for (int w = 0; w < gaps.bands; ++w) {
      for (GapBits bits = gaps.band(w)[first->first]; bits != 0; bits &= bits - 1)
        missing_.push_back(used_bands[w * kBitsInWord + std::countr_zero(bits)]);
    }
    visit(missing_, {first, last});
  }
}

std::set<MissingBands> common_patterns(const Patch& sample, const std::vector<int>& used_bands) {
  constexpr int kMostPatterns = 48;
  constexpr int kLeastPixels = 16;
  RunBuffer<GapBits> gaps(gap_words(used_bands), sample.pixels());
  find_gaps(sample.run(), used_bands, gaps.run());
  std::multimap<int, MissingBands, std::greater<>> by_size;
  GapGroups().for_each(gaps.run(), sample.valid, used_bands, [&](const MissingBands& missing, auto spans) {
    int followers = 0;  // Pixels that come after one of their kind.
    for (const PixelSpan& span : spans) followers += span.size - 1;
    if (!missing.empty() && followers >= kLeastPixels) by_size.emplace(followers, missing);
  });
  std::set<MissingBands> common;
  for (auto next = by_size.begin(); next != by_size.end() && count(common) < kMostPatterns; ++next)
    common.insert(next->second);
  return common;
}

}  // namespace potters
