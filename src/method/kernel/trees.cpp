#include "method/kernel/trees.hpp"

#include <cassert>
#include "base/core/numbers.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/trees.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

constexpr int kBatch = Descriptions::kBatch;

constexpr hn::CappedTag<std::uint8_t, 64> kOctets;
constexpr std::ptrdiff_t kOctetLanes = hn::MaxLanes(kOctets);

/// A set of a batch's pixels, as one bit each. So one instruction takes the whole batch through a split.
struct alignas(64) PixelSet {
  std::array<std::uint8_t, kBatch / 8> bits;

  [[nodiscard]] HWY_INLINE auto at(std::ptrdiff_t i) const { return hn::Load(kOctets, &bits[i]); }
  HWY_INLINE void put(std::ptrdiff_t i, hn::Vec<decltype(kOctets)> value) { hn::Store(value, kOctets, &bits[i]); }

  // The vector of pixels from `p` on, as a mask. Without vector instructions that is one pixel.
  [[nodiscard]] HWY_INLINE auto mask_at(std::ptrdiff_t p) const {
    const auto shifted = static_cast<std::uint8_t>(bits[p / 8] >> p % 8);
    return hn::LoadMaskBits(kOctets, kOctetLanes == 1 ? &shifted : &bits[p / 8]);
  }
  HWY_INLINE void put_mask(std::ptrdiff_t p, hn::Mask<decltype(kOctets)> mask) {
    const int earlier = p % 8 == 0 ? 0 : bits[p / 8];
    hn::StoreMaskBits(kOctets, mask, &bits[p / 8]);
    if (kOctetLanes == 1) bits[p / 8] = earlier | bits[p / 8] << p % 8;
  }
};

/// Calls `visit(i)` for each vector of a PixelSet.
template <typename Visit>
HWY_INLINE void for_each_part(Visit&& visit) {
  POTTERS_UNROLL
  for (std::ptrdiff_t i = 0; i < kBatch / 8; i += kOctetLanes) visit(i);
}

/// Which pixels' input, counted from 0 to 255, reaches each value: by its high digit in base 16, and by its low
/// one.
struct Ladder {
  std::array<PixelSet, 18> high;
  std::array<PixelSet, 16> low;

  HWY_INLINE void fill(const std::int8_t* input) {
    std::array<PixelSet, 8> digits;
#pragma GCC unroll 8
    for (std::ptrdiff_t p = 0; p < kBatch; p += kOctetLanes) {
      const auto value =
          hn::LoadU(kOctets, reinterpret_cast<const std::uint8_t*>(input) + p) ^ hn::Set(kOctets, 128);
      POTTERS_UNROLL
      for (int b = 0; b < 8; ++b) digits[b].put_mask(p, hn::TestBit(value, hn::Set(kOctets, 1 << b)));
    }
    climb(&digits[4], high.data());
    climb(digits.data(), low.data());
  }

  /// From the four bits of a digit, the pixels in which it is at least 0, 1, ... 15.
  static HWY_INLINE void climb(const PixelSet* bits, PixelSet* rungs) {
    for_each_part([&](std::ptrdiff_t i) HWY_ATTR {
      POTTERS_UNROLL
      for (int least = 0; least < 16; ++least) {
        auto reached = hn::Set(kOctets, 255);
        POTTERS_UNROLL
        for (int b = 0; b < 4; ++b)
          reached = (least >> b & 1) != 0 ? reached & bits[b].at(i) : reached | bits[b].at(i);
        rungs[least].put(i, reached);
      }
    });
  }
};

/// A split as the places of its sets, in bytes: in the ladders, and among the leaves.
struct SplitPlaces {
  explicit SplitPlaces(const Tree::Split& split) : leaf(split.leaf * sizeof(PixelSet)) {
    const int least = split.threshold + 129;
    high = split.input * sizeof(Ladder) + offsetof(Ladder, high) + (least >> 4) * sizeof(PixelSet);
    low = split.input * sizeof(Ladder) + offsetof(Ladder, low) + (least & 15) * sizeof(PixelSet);
  }

  std::uint32_t high;
  std::uint32_t low;
  std::uint32_t leaf;
};

/// The pixels of each leaf, of which there are then a multiple of eight.
HWY_INLINE int sort_into_leaves(std::span<const SplitPlaces> splits, const Ladder* ladders, PixelSet* leaves) {
  leaves[0].bits.fill(255);
  PixelSet* next = leaves;
#pragma GCC unroll 4
  for (const SplitPlaces& split : splits) {
    const auto* high = reinterpret_cast<const PixelSet*>(reinterpret_cast<const char*>(ladders) + split.high);
    const auto* low = reinterpret_cast<const PixelSet*>(reinterpret_cast<const char*>(ladders) + split.low);
    auto* leaf = reinterpret_cast<PixelSet*>(reinterpret_cast<char*>(leaves) + split.leaf);
    ++next;
    for_each_part([&](std::ptrdiff_t i) HWY_ATTR {
      const auto beyond = high[1].at(i) | (high[0].at(i) & low->at(i));
      const auto pixels = leaf->at(i);
      next->put(i, beyond & pixels);
      leaf->put(i, hn::AndNot(beyond, pixels));
    });
  }
  while ((++next - leaves) % 8 != 0) *next = {};
  return static_cast<int>(next - leaves);
}

/// Each pixel's leaf as a byte, by way of the set of pixels that have each bit of it.
HWY_INLINE void number_leaves(const PixelSet* leaves, int size, std::uint8_t* numbers) {
  std::array<PixelSet, 8> digits;
  for_each_part([&](std::ptrdiff_t i) HWY_ATTR {
    hn::Vec<decltype(kOctets)> with_bit[8];
    POTTERS_UNROLL
    for (auto& pixels : with_bit) pixels = hn::Zero(kOctets);
    for (int first = 0; first < size; first += 8) {
      const auto of = [&](int n) HWY_ATTR { return leaves[first + n].at(i); };
      const auto upper = of(4) | of(5) | of(6) | of(7);
      with_bit[0] = with_bit[0] | of(1) | of(3) | of(5) | of(7);
      with_bit[1] = with_bit[1] | of(2) | of(3) | of(6) | of(7);
      with_bit[2] = with_bit[2] | upper;
      const auto all = upper | of(0) | of(1) | of(2) | of(3);
      POTTERS_UNROLL
      for (int b = 3; b < 8; ++b) with_bit[b] = (first >> b & 1) != 0 ? with_bit[b] | all : with_bit[b];
    }
    POTTERS_UNROLL
    for (int b = 0; b < 8; ++b) digits[b].put(i, with_bit[b]);
  });
  for (std::ptrdiff_t p = 0; p < kBatch; p += kOctetLanes) {
    auto number = hn::Zero(kOctets);
    POTTERS_UNROLL
    for (int b = 0; b < 8; ++b)
      number = number | hn::IfThenElseZero(digits[b].mask_at(p), hn::Set(kOctets, 1 << b));
    hn::StoreU(number, kOctets, numbers + p);
  }
}

/// Adds some trees' votes for one group of classes to each pixel's totals. A few trees' tables fit the cache.
template <int Trees>
HWY_INLINE void add_votes(const Tree* trees, const std::uint8_t* leaves, int group, std::ptrdiff_t padded,
                          std::uint16_t* totals) {
  constexpr hn::CappedTag<std::uint16_t, Tree::kClassGroup> kVotes;
  constexpr std::ptrdiff_t kWidth = hn::MaxLanes(kVotes);
  std::array<const std::uint16_t*, Trees> tables{};
  for (int t = 0; t < Trees; ++t) tables[t] = trees[t].votes.data() + group;
#pragma GCC unroll 2
  for (std::ptrdiff_t p = 0; p < kBatch; ++p) {
    auto sum = hn::LoadU(kVotes, totals + p * kWidth);
    POTTERS_UNROLL
    for (int t = 0; t < Trees; ++t) sum = sum + hn::LoadU(kVotes, tables[t] + leaves[t * kBatch + p] * padded);
    hn::StoreU(sum, kVotes, totals + p * kWidth);
  }
}

}  // namespace

void quantise(std::span<const float> values, float centre, float scale, std::int8_t* bytes) {
  constexpr hn::Rebind<std::int8_t, FloatTag> kByte;
  for (std::ptrdiff_t p = 0; p < std::ssize(values); p += kLanes) {
    const Floats scaled = (load_pixels(values, p) - broadcast(centre)) * broadcast(scale);
    hn::StoreU(hn::DemoteTo(kByte, hn::NearestInt(hn::Clamp(scaled, broadcast(-127), broadcast(127)))), kByte,
               bytes + p);
  }
}

Patch linear_scores(const Descriptions& pixels, const Matrix& slopes, const Vector& bias, const Window& window) {
  constexpr hn::Rebind<std::int8_t, FloatTag> kByte;
  Patch scores = Patch::unset(window, static_cast<int>(slopes.rows()));
  const std::vector<float> weights(slopes.data(), slopes.data() + slopes.size());
  for (std::ptrdiff_t p = 0; p < pixels.pixels; p += kLanes) {
    for (int k = 0; k < scores.bands; ++k) {
      Floats sum = broadcast(static_cast<float>(bias[k]));
      for (int i = 0; i < pixels.inputs; ++i) {
        const Floats input = hn::ConvertTo(kFloat, hn::PromoteTo(kInteger, hn::LoadU(kByte, pixels.plane(i) + p)));
        sum = hn::MulAdd(broadcast(weights[i * scores.bands + k]), input, sum);
      }
      store_pixels(sum, scores.band(k), p);
    }
  }
  return scores;
}

Patch count_votes(const Forest& forest, const Descriptions& pixels, const Window& window) {
  constexpr int kWidth = hn::MaxLanes(hn::CappedTag<std::uint16_t, Tree::kClassGroup>());
  constexpr int kTreesAtOnce = 6;
  const std::ptrdiff_t padded = forest.padded_classes();
  const int trees = count(forest.trees);
  assert(trees <= Forest::kMostTrees && window.area() == pixels.pixels);
  const float each = 1.0F / static_cast<float>(Tree::kVotes * trees);
  Patch shares = Patch::unset(window, forest.classes);
  std::vector<std::vector<SplitPlaces>> splits;
  for (const Tree& tree : forest.trees) splits.emplace_back(tree.splits.begin(), tree.splits.end());
  std::vector<Ladder> ladders(pixels.inputs);
  std::vector<PixelSet> sets(Tree::kMostLeaves);
  std::vector<std::uint8_t> leaves(forest.trees.size() * kBatch);
  alignas(64) std::array<std::uint16_t, std::size_t{kBatch} * kWidth> totals{};
  for (std::ptrdiff_t first = 0; first < pixels.pixels; first += kBatch) {
    for (int i = 0; i < pixels.inputs; ++i) ladders[i].fill(pixels.plane(i) + first);
    for (int t = 0; t < trees; ++t)
      number_leaves(sets.data(), sort_into_leaves(splits[t], ladders.data(), sets.data()), &leaves[t * kBatch]);
    for (int group = 0; group < forest.classes; group += kWidth) {
      totals.fill(0);
      int t = 0;
      for (; t + kTreesAtOnce <= trees; t += kTreesAtOnce)
        add_votes<kTreesAtOnce>(&forest.trees[t], &leaves[t * kBatch], group, padded, totals.data());
      for (; t < trees; ++t) add_votes<1>(&forest.trees[t], &leaves[t * kBatch], group, padded, totals.data());
      const std::ptrdiff_t size = std::min<std::ptrdiff_t>(kBatch, pixels.pixels - first);
      for (int k = group; k < std::min(group + kWidth, forest.classes); ++k) {
        float* plane = &shares.band(k)[first];
        for (std::ptrdiff_t p = 0; p < size; ++p)
          plane[p] = each * static_cast<float>(totals[p * kWidth + k - group]);
      }
    }
  }
  return shares;
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(quantise);
HWY_EXPORT(linear_scores);
HWY_EXPORT(count_votes);

Patch linear_scores(const Descriptions& pixels, const Matrix& slopes, const Vector& bias, const Window& window) {
  return HWY_DYNAMIC_DISPATCH(linear_scores)(pixels, slopes, bias, window);
}

void quantise(std::span<const float> values, float centre, float scale, std::int8_t* bytes) {
  HWY_DYNAMIC_DISPATCH(quantise)(values, centre, scale, bytes);
}

Patch count_votes(const Forest& forest, const Descriptions& pixels, const Window& window) {
  return HWY_DYNAMIC_DISPATCH(count_votes)(forest, pixels, window);
}

}  // namespace potters
#endif
