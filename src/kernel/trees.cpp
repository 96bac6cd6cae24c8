#include "kernel/trees.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/trees.cpp"
#include <hwy/foreach_target.h>

#include "kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

constexpr int kBatch = Descriptions::kBatch;

/// The leaf of each of a batch's pixels. Three instructions take a whole vector of them through a split.
HWY_INLINE void find_leaves(const Tree& tree, const std::int8_t* inputs, std::ptrdiff_t stride,
                            std::uint8_t* leaves) {
  constexpr hn::CappedTag<std::int8_t, 64> kBytes;
  constexpr std::ptrdiff_t kWidth = hn::MaxLanes(kBytes);
  constexpr int kVectors = std::min<int>(8, kBatch / kWidth);
  for (std::ptrdiff_t first = 0; first < kBatch; first += kVectors * kWidth) {
    hn::Vec<decltype(kBytes)> places[kVectors];
    POTTERS_UNROLL
    for (auto& place : places) place = hn::Zero(kBytes);
    auto next = hn::Zero(kBytes);
    for (const Tree::Split& split : tree.splits) {
      next = next + hn::Set(kBytes, 1);
      const auto leaf = hn::Set(kBytes, static_cast<std::int8_t>(split.leaf));
      const auto threshold = hn::Set(kBytes, split.threshold);
      const std::int8_t* values = inputs + split.input * stride + first;
      POTTERS_UNROLL
      for (int v = 0; v < kVectors; ++v)
        places[v] = hn::IfThenElse(hn::And(places[v] == leaf, hn::LoadU(kBytes, values + v * kWidth) > threshold),
                                   next, places[v]);
    }
    POTTERS_UNROLL
    for (int v = 0; v < kVectors; ++v)
      hn::StoreU(places[v], kBytes, reinterpret_cast<std::int8_t*>(leaves + first + v * kWidth));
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
  constexpr hn::CappedTag<std::uint16_t, Tree::kClassGroup> kVotes;
  constexpr int kWidth = hn::MaxLanes(kVotes);
  constexpr int kAtOnce = 8;  // Pixels whose sums stay in registers.
  const std::ptrdiff_t padded = forest.padded_classes();
  const float each = 1.0F / static_cast<float>(Tree::kVotes * forest.trees.size());
  Patch shares = Patch::unset(window, forest.classes);
  std::vector<std::uint8_t> leaves(forest.trees.size() * kBatch);
  // Its own copy of the batch is aligned, and lies together in the first-level cache.
  std::vector<std::int8_t> room((pixels.inputs + 1) * kBatch);
  std::int8_t* inputs = room.data() + (-reinterpret_cast<std::uintptr_t>(room.data()) & 63);
  std::array<std::uint16_t, std::size_t{kBatch} * kWidth> totals{};

  for (std::ptrdiff_t first = 0; first < pixels.pixels; first += kBatch) {
    for (int i = 0; i < pixels.inputs; ++i) std::copy_n(pixels.plane(i) + first, kBatch, inputs + i * kBatch);
    for (std::size_t t = 0; t < forest.trees.size(); ++t)
      find_leaves(forest.trees[t], inputs, kBatch, &leaves[t * kBatch]);

    for (int group = 0; group < forest.classes; group += kWidth) {
      for (std::ptrdiff_t p = 0; p < kBatch; p += kAtOnce) {
        hn::Vec<decltype(kVotes)> sums[kAtOnce];
        POTTERS_UNROLL
        for (auto& sum : sums) sum = hn::Zero(kVotes);
        const std::uint8_t* leaf = &leaves[p];
        for (std::size_t t = 0; t < forest.trees.size(); ++t) {
          const std::uint16_t* votes = forest.trees[t].votes.data() + group;
          POTTERS_UNROLL
          for (int i = 0; i < kAtOnce; ++i)
            sums[i] = sums[i] + hn::LoadU(kVotes, votes + leaf[t * kBatch + i] * padded);
        }
        POTTERS_UNROLL
        for (int i = 0; i < kAtOnce; ++i) hn::StoreU(sums[i], kVotes, &totals[(p + i) * kWidth]);
      }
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
