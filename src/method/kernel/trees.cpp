#include "method/kernel/trees.hpp"

#include <bit>
#include <cassert>
#include <cstring>
#include <set>

#include "base/core/numbers.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/trees.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

constexpr int kBatch = VoteTables::kBatch;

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
  std::array<PixelSet, VoteTables::kHighRungs> high;
  std::array<PixelSet, 16> low;

  HWY_INLINE void fill(const std::int8_t* input, int pixels, std::array<PixelSet, 8>& digits) {
    for (std::ptrdiff_t p = 0; p < pixels; p += kOctetLanes) {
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

static_assert(sizeof(Ladder) == VoteTables::kRungs * sizeof(PixelSet));

/// The pixels of each leaf. Returns their number, which empty ones make up to a multiple of eight.
HWY_INLINE int sort_into_leaves(const VoteTables& forest, std::ptrdiff_t tree, const PixelSet* rungs,
                                PixelSet* leaves) {
  constexpr int kGroup = VoteTables::kSplitGroup;
  const std::span<const VoteTables::Split> splits = forest.splits_of(tree);
  const auto field = [](VoteTables::Split split, int n) { return static_cast<std::uint16_t>(split >> 16 * n); };
  leaves[0].bits.fill(255);
  for (std::size_t first = 0; first < splits.size(); first += kGroup) {
    VoteTables::Split group[kGroup];
    POTTERS_UNROLL
    for (int s = 0; s < kGroup; ++s) group[s] = splits[first + s];
    for_each_part([&](std::ptrdiff_t i) HWY_ATTR {
      hn::Vec<decltype(kOctets)> beyond[kGroup];
      hn::Vec<decltype(kOctets)> pixels[kGroup];
      POTTERS_UNROLL
      for (int s = 0; s < kGroup; ++s) {
        const PixelSet* high = rungs + field(group[s], 0);
        beyond[s] = high[1].at(i) | (high[0].at(i) & rungs[field(group[s], 1)].at(i));
        pixels[s] = leaves[field(group[s], 2)].at(i);
      }
      POTTERS_UNROLL
      for (int s = 0; s < kGroup; ++s) {
        leaves[field(group[s], 3)].put(i, beyond[s] & pixels[s]);
        leaves[field(group[s], 2)].put(i, hn::AndNot(beyond[s], pixels[s]));
      }
    });
  }
  int size = forest.leaves_of(tree);
  for (; size % 8 != 0; ++size) leaves[size] = {};
  return size;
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

/// Sums the trees' votes for one group of classes, and writes each class's share of them.
HWY_INLINE void sum_votes(const VoteTables& forest, const std::uint8_t* leaves, int group, FloatRun shares) {
  constexpr int kGroup = VoteTables::kClassGroup;
  constexpr hn::CappedTag<std::uint16_t, kGroup> kVotes;
  constexpr std::ptrdiff_t kWidth = hn::MaxLanes(kVotes);
  constexpr int kPixelsAtOnce = 8;
  alignas(64) std::array<std::uint16_t, std::size_t{kBatch} * kGroup> totals;  // NOLINT(*-member-init)
  const int trees = forest.trees();
  const std::ptrdiff_t pixels = divide_up<std::ptrdiff_t>(shares.pixels, kCellPixels) * kCellPixels;
  for (std::ptrdiff_t k = 0; k < kGroup; k += kWidth) {
    for (std::ptrdiff_t p = 0; p < pixels; p += kPixelsAtOnce) {
      hn::Vec<decltype(kVotes)> sums[kPixelsAtOnce];
      POTTERS_UNROLL
      for (auto& sum : sums) sum = hn::Zero(kVotes);
      const std::uint16_t* table = forest.votes_of(0, group) + k;
      for (std::ptrdiff_t t = 0; t < trees; ++t, table += Tree::kMostLeaves * kGroup) {
        std::uint64_t numbers = 0;
        std::memcpy(&numbers, leaves + t * kBatch + p, kPixelsAtOnce);
        POTTERS_UNROLL
        for (int i = 0; i < kPixelsAtOnce; ++i)
          sums[i] = sums[i] + hn::LoadU(kVotes, table + (numbers >> 8 * i & 255) * kGroup);
      }
      POTTERS_UNROLL
      for (int i = 0; i < kPixelsAtOnce; ++i) hn::StoreU(sums[i], kVotes, &totals[(p + i) * kGroup + k]);
    }
  }

  // From pixel by pixel to class by class, two classes to a word.
  constexpr hn::RebindToUnsigned<FloatTag> kWord;
  static_assert(kGroup == 8 && std::endian::native == std::endian::little);
  const Floats each = broadcast(1.0F / static_cast<float>(Tree::kVotes * trees));
  const int classes = std::min(kGroup, shares.bands - group * kGroup);
  for (std::ptrdiff_t p = 0; p < pixels; p += kLanes) {
    alignas(64) std::array<std::uint32_t, kLanes * kGroup / 2> words;  // NOLINT(*-member-init)
    std::memcpy(words.data(), &totals[p * kGroup], sizeof words);
    hn::Vec<decltype(kWord)> pairs[kGroup / 2];
    hn::LoadInterleaved4(kWord, words.data(), pairs[0], pairs[1], pairs[2], pairs[3]);
    POTTERS_UNROLL
    for (int k = 0; k < kGroup; ++k) {
      const auto votes = k % 2 == 0 ? pairs[k / 2] & hn::Set(kWord, 0xffff) : hn::ShiftRight<16>(pairs[k / 2]);
      if (k < classes)
        write(hn::ConvertTo(kFloat, hn::BitCast(kInteger, votes)) * each, shares.band(group * kGroup + k) + p);
    }
  }
}

}  // namespace

void count_votes(const VoteTables& forest, PixelRun<const std::int8_t> inputs, RunBuffer<std::uint8_t>& scratch,
                 FloatRun shares) {
  const int trees = forest.trees();
  assert(shares.bands == count(forest.classes()) && shares.pixels == inputs.pixels);
  const std::size_t set_bytes = sizeof(Ladder) * inputs.bands + sizeof(PixelSet) * (VoteTables::kSpareLeaf + 1);
  std::uint8_t* const memory = scratch.reshape(1, static_cast<int>(set_bytes) + trees * kBatch).values;
  auto* const sets = reinterpret_cast<PixelSet*>(memory);
  auto* const ladders = reinterpret_cast<Ladder*>(sets + VoteTables::kSpareLeaf + 1);
  std::uint8_t* const leaves = memory + set_bytes;
  std::array<PixelSet, 8> digits{};
  for (int first = 0; first < inputs.pixels; first += kBatch) {
    const int size = std::min(kBatch, inputs.pixels - first);
    for (int i = 0; i < inputs.bands; ++i) ladders[i].fill(inputs.band(i) + first, size, digits);
    for (std::ptrdiff_t t = 0; t < trees; ++t)
      number_leaves(sets, sort_into_leaves(forest, t, reinterpret_cast<const PixelSet*>(ladders), sets),
                    leaves + t * kBatch);
    for (int group = 0; group * VoteTables::kClassGroup < shares.bands; ++group)
      sum_votes(forest, leaves, group, shares.part(first, size));
  }
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

namespace {

/// Each split goes into the first group with room after those that it depends on.
std::vector<VoteTables::Split> grouped_splits(const Tree& tree) {
  constexpr int kGroup = VoteTables::kSplitGroup;
  const auto pack = [](std::uint64_t high, std::uint64_t low, std::uint64_t leaf, std::uint64_t next) {
    return high | low << 16 | leaf << 32 | next << 48;
  };
  std::vector<VoteTables::Split> splits;
  std::vector<int> sizes;
  std::array<int, Tree::kMostLeaves> ready{};  // The first group that may split each leaf.
  for (int n = 0; n < count(tree.splits); ++n) {
    const auto [leaf, input, threshold] = tree.splits[n];
    int group = ready[leaf];
    while (group < count(sizes) && sizes[group] == kGroup) ++group;
    sizes.resize(std::max(count(sizes), group + 1));
    splits.resize(sizes.size() * kGroup, pack(0, 0, VoteTables::kSpareLeaf, VoteTables::kSpareLeaf));
    const int least = threshold + 129;
    const int ladder = input * VoteTables::kRungs;
    splits[group * kGroup + sizes[group]++] =
        pack(ladder + least / 16, ladder + VoteTables::kHighRungs + least % 16, leaf, n + 1);
    ready[leaf] = ready[n + 1] = group + 1;
  }
  return splits;
}

}  // namespace

VoteTables::VoteTables(const Forest& forest, std::span<const Tree> trees, std::span<const int> classes) {
  assert(std::ssize(trees) <= Forest::kMostTrees && (classes.empty() || std::ssize(classes) == forest.classes));
  const auto class_of = [&](int own) { return classes.empty() ? own : classes[own]; };
  std::set<int> distinct;
  for (int own = 0; own < forest.classes; ++own) distinct.insert(class_of(own));
  classes_.assign(distinct.lower_bound(0), distinct.end());

  for (const Tree& tree : trees) {
    splits_.push_back(grouped_splits(tree));
    leaves_.push_back(count(tree.splits) + 1);
  }
  votes_.resize(place_of(0, divide_up(count(classes_), kClassGroup)));
  for (int own = 0; own < forest.classes; ++own) {
    if (class_of(own) < 0) continue;
    const auto band = static_cast<int>(std::ranges::lower_bound(classes_, class_of(own)) - classes_.begin());
    for (int t = 0; t < count(trees); ++t) {
      for (std::size_t leaf = 0; leaf <= trees[t].splits.size(); ++leaf)
        votes_[place_of(t, band / kClassGroup) + leaf * kClassGroup + band % kClassGroup] +=
            trees[t].votes[leaf * forest.padded_classes() + own];
    }
  }
}

POTTERS_DISPATCH(void, count_votes,
                 (const VoteTables& forest, PixelRun<const std::int8_t> inputs, RunBuffer<std::uint8_t>& scratch,
                  FloatRun shares),
                 (forest, inputs, scratch, shares))

}  // namespace potters
#endif
