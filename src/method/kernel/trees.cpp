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
constexpr std::ptrdiff_t kSetWords = VoteTables::kSetWords;

constexpr hn::CappedTag<std::uint64_t, kSetWords> kBits;
using Bits = hn::Vec<decltype(kBits)>;
constexpr std::ptrdiff_t kPartWords = hn::MaxLanes(kBits);
constexpr std::ptrdiff_t kParts = kSetWords / kPartWords;

/// A set of a batch's pixels, as one bit each. So an instruction or two take the whole batch through a split. Each
/// part fills a vector, and has its pixels in the order that `transpose_bits` gives them.
struct alignas(64) PixelSet {
  std::array<std::uint64_t, kSetWords> words;

  [[nodiscard]] HWY_INLINE Bits at(std::ptrdiff_t part) const { return hn::Load(kBits, &words[part * kPartWords]); }
  HWY_INLINE void put(std::ptrdiff_t part, Bits value) { hn::Store(value, kBits, &words[part * kPartWords]); }
};

/// The set at one of a split's places.
template <typename Set>
HWY_INLINE Set* set_at(Set* sets, std::size_t place) {
  return reinterpret_cast<Set*>(sets->words.data() + place);
}

/// Exchanges the bits of a byte that lie `Step` apart, between the vectors that lie `Step` apart.
template <int Step>
HWY_INLINE void exchange_bits(Bits* vectors, std::uint64_t lower_bits) {
  POTTERS_UNROLL
  for (int j = 0; j < 8; ++j) {
    if ((j & Step) != 0) continue;
    const Bits unlike = (hn::ShiftRight<Step>(vectors[j]) ^ vectors[j + Step]) & hn::Set(kBits, lower_bits);
    vectors[j] = vectors[j] ^ hn::ShiftLeft<Step>(unlike);
    vectors[j + Step] = vectors[j + Step] ^ unlike;
  }
}

/// Turns a byte for each pixel of a part into the set of pixels that have each of its bits, or back again.
HWY_INLINE void transpose_bits(Bits* vectors) {
  exchange_bits<4>(vectors, 0x0f0f0f0f0f0f0f0f);
  exchange_bits<2>(vectors, 0x3333333333333333);
  exchange_bits<1>(vectors, 0x5555555555555555);
}

/// Where the bytes of one of those vectors lie among the batch's.
constexpr std::ptrdiff_t first_byte(std::ptrdiff_t part, int vector) {
  return (8 * part + vector) * 8 * kPartWords;
}

/// Which pixels' input, counted from 0 to 255, reaches each value: by its high digit in base 16, and by its low
/// one.
struct Ladder {
  std::array<PixelSet, VoteTables::kHighRungs> high;
  std::array<PixelSet, 16> low;

  HWY_INLINE void fill(const std::int8_t* batch) {
    for (std::ptrdiff_t part = 0; part < kParts; ++part) {
      Bits bits[8];
      POTTERS_UNROLL
      for (int j = 0; j < 8; ++j)
        bits[j] = hn::LoadU(kBits, reinterpret_cast<const std::uint64_t*>(batch + first_byte(part, j)));
      transpose_bits(bits);
      bits[7] = hn::Not(bits[7]);  // Inputs have a sign.
      climb(bits + 4, part, high.data());
      climb(bits, part, low.data());
    }
  }

  /// From the four bits of a digit, the pixels in which it is at least 0, 1, ... 15.
  static HWY_INLINE void climb(const Bits* bits, std::ptrdiff_t part, PixelSet* rungs) {
    POTTERS_UNROLL
    for (int least = 0; least < 16; ++least) {
      Bits reached = hn::Set(kBits, ~std::uint64_t{0});
      POTTERS_UNROLL
      for (int b = 0; b < 4; ++b) reached = (least >> b & 1) != 0 ? reached & bits[b] : reached | bits[b];
      rungs[least].put(part, reached);
    }
  }
};

static_assert(sizeof(Ladder) == VoteTables::kRungs * sizeof(PixelSet));

/// Leaves the pixels of each leaf in `leaves`.
HWY_INLINE void sort_into_leaves(std::span<const VoteTables::Split> splits, const PixelSet* rungs,
                                 PixelSet* leaves) {
  constexpr int kAtOnce = std::max<int>(1, VoteTables::kSplitGroup / kParts);  // More would spill their addresses.
  leaves[0].words.fill(~std::uint64_t{0});
  for (auto first = splits.begin(); first != splits.end(); first += kAtOnce) {
    VoteTables::Split group[kAtOnce];
    Bits beyond[kAtOnce][kParts];
    Bits pixels[kAtOnce][kParts];
    POTTERS_UNROLL
    for (int s = 0; s < kAtOnce; ++s) {
      group[s] = first[s];
      const PixelSet* high = set_at(rungs, group[s].high_rung);
      POTTERS_UNROLL
      for (int i = 0; i < kParts; ++i) {
        beyond[s][i] = high[1].at(i) | (high[0].at(i) & set_at(rungs, group[s].low_rung)->at(i));
        pixels[s][i] = set_at(leaves, group[s].leaf)->at(i);
      }
    }
    POTTERS_UNROLL
    for (int s = 0; s < kAtOnce; ++s) {
      POTTERS_UNROLL
      for (int i = 0; i < kParts; ++i) set_at(leaves, group[s].new_leaf)->put(i, beyond[s][i] & pixels[s][i]);
      POTTERS_UNROLL
      for (int i = 0; i < kParts; ++i)
        set_at(leaves, group[s].leaf)->put(i, hn::AndNot(beyond[s][i], pixels[s][i]));
    }
  }
}

/// Finds the pixels that have each of the last three bits of their set's number. Then it drops those bits, by
/// merging the sets eight at a time, and returns how many are left.
HWY_INLINE int take_three_bits(PixelSet* sets, int size, std::ptrdiff_t part, Bits* with_bit) {
  for (; size % 8 != 0; ++size) sets[size].put(part, hn::Zero(kBits));
  with_bit[0] = with_bit[1] = with_bit[2] = hn::Zero(kBits);
  for (std::ptrdiff_t merged = 0; merged < size / 8; ++merged) {
    const auto of = [&](int n) HWY_ATTR { return sets[8 * merged + n].at(part); };
    const Bits second_pair = of(2) | of(3);
    const Bits last_pair = of(6) | of(7);
    const Bits upper_half = of(4) | of(5) | last_pair;
    with_bit[0] = with_bit[0] | (of(1) | of(3) | of(5) | of(7));
    with_bit[1] = with_bit[1] | (second_pair | last_pair);
    with_bit[2] = with_bit[2] | upper_half;
    sets[merged].put(part, of(0) | of(1) | second_pair | upper_half);
  }
  return size / 8;
}

/// Each pixel's leaf as a byte. It spoils the leaves' sets.
HWY_INLINE void number_leaves(PixelSet* leaves, int size, std::uint8_t* numbers) {
  for (std::ptrdiff_t part = 0; part < kParts; ++part) {
    Bits with_bit[9];
    POTTERS_UNROLL
    for (int b = 0, left = size; b < 9; b += 3) left = take_three_bits(leaves, left, part, with_bit + b);
    transpose_bits(with_bit);
    POTTERS_UNROLL
    for (int j = 0; j < 8; ++j)
      hn::Store(with_bit[j], kBits, reinterpret_cast<std::uint64_t*>(numbers + first_byte(part, j)));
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
  alignas(64) std::array<std::int8_t, kBatch> made_whole{};
  for (int first = 0; first < inputs.pixels; first += kBatch) {
    const int size = std::min(kBatch, inputs.pixels - first);
    for (int i = 0; i < inputs.bands; ++i) {
      const std::int8_t* batch = inputs.band(i) + first;
      if (size < kBatch) std::copy_n(batch, size, made_whole.begin());
      ladders[i].fill(size < kBatch ? made_whole.data() : batch);
    }
    for (std::ptrdiff_t t = 0; t < trees; ++t) {
      sort_into_leaves(forest.splits_of(t), reinterpret_cast<const PixelSet*>(ladders), sets);
      number_leaves(sets, forest.leaves_of(t), leaves + t * kBatch);
    }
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
    constexpr std::uint64_t kWords = VoteTables::kSetWords;
    return VoteTables::Split{high * kWords, low * kWords, leaf * kWords, next * kWords};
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
