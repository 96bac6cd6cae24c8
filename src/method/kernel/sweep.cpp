#include "method/kernel/sweep.hpp"

#include <array>
#include <bit>
#include <cassert>
#include <numbers>
#include <span>
#include <utility>

#include "base/core/limits.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/sweep.cpp"
#include <hwy/foreach_target.h>  // NOLINT(misc-header-include-cycle): includes this file again for each target.

#include <hwy/cache_control.h>

#include "method/kernel/logits-inl.hpp"
#include "method/kernel/statistics-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

using Batch = std::span<const Tile::Cell>;

/// Calls `process(batch)` on the colour's cells for which `wanted(cell)` holds.
template <typename Wanted, typename Process>
void for_each_batch(const Tile& tile, int colour, Wanted&& wanted, Process&& process) {
  std::array<Tile::Cell, kBatchCells> cells;
  std::size_t size = 0;
  tile.for_each_cell(colour, [&](const Tile::Cell& cell) {
    if (!wanted(cell)) return;
    cells[size++] = cell;
    if (size == cells.size()) process(Batch(cells.data(), std::exchange(size, 0)));
  });
  if (size > 0) process(Batch(cells.data(), size));
}

/// Copies in the features, if any, and the validity. A short batch is filled up with pixels that are not valid.
HWY_NOINLINE void gather_features(const Tile& tile, Batch batch, const Workspace& work) {
  alignas(64) static constexpr std::array<std::int32_t, kCellPixels> kLaneBits{
      1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  const int dimensions = tile.contents().dimensions;
  for (std::ptrdiff_t c = 0; c < kBatchCells; ++c) {
    const bool used = c < std::ssize(batch);
    const Tile::Cell& cell = batch[used ? c : 0];
    const auto lanes = hn::Set(kInteger, used ? static_cast<std::int32_t>(tile.valid_lanes(cell)) : 0);
    for (std::ptrdiff_t lane = 0; lane < kCellPixels; lane += kLanes) {
      const std::ptrdiff_t p = c * kCellPixels + lane;
      const auto valid = hn::RebindMask(kFloat, hn::TestBit(lanes, hn::Load(kInteger, &kLaneBits[lane])));
      store(hn::IfThenElseZero(valid, broadcast(1)), work.valid + p);
      const float* source = tile.cell_inputs<float>(cell.index) + lane;
      float* target = work.features + p;
      for (int i = 0; i < dimensions; ++i, source += kCellPixels, target += kBatchPixels)
        store(load(source), target);
    }
  }
}

/// Sums each class's shares over the eight neighbours, and multiplies by Λ.
HWY_NOINLINE void gather_field(const Tile& tile, Batch batch, const ModelTables& tables, const Workspace& work) {
  // All the cells have one colour, so their neighbours lie at the same offsets. Right is one past left.
  const Tile::Cell& first = batch.front();
  const auto offset = [&](int dx, int dy) {
    return tile.shares(first.x + dx, first.y + dy) - tile.shares(first.x, first.y);
  };
  const std::ptrdiff_t above = offset(0, -1);
  const std::ptrdiff_t below = offset(0, 1);
  const std::ptrdiff_t left = offset(-1, 0);
  const std::ptrdiff_t above_left = offset(-1, -1);
  const std::ptrdiff_t below_left = offset(-1, 1);
  std::array<const Share*, kBatchCells> centres{};
  for (std::size_t c = 0; c < kBatchCells; ++c)
    centres[c] = c < batch.size() ? tile.shares(batch[c].x, batch[c].y) : centres[0];

  std::array<std::uint8_t, kMaxClasses> present;  // NOLINT(*-member-init): only the first `size` are read.
  std::size_t size = 0;
  for (int k = 0; k < tables.classes; ++k) {
    const std::ptrdiff_t plane = k * tile.class_stride();
    float* target = work.neighbours + k * kBatchPixels;
    auto any = hn::Zero(kInteger);
    POTTERS_UNROLL
    for (std::size_t c = 0; c < kBatchCells; ++c) {
      POTTERS_UNROLL
      for (std::ptrdiff_t lane = 0; lane < kCellPixels; lane += kLanes, target += kLanes) {
        const Share* at = centres[c] + plane + lane;
        const auto sum = (load_two_shares(at + above, at + below) + load_two_shares(at + left, at + left + 1)) +
                         (load_two_shares(at + above_left, at + below_left) +
                          load_two_shares(at + above_left + 1, at + below_left + 1));
        store(hn::ConvertTo(kFloat, sum), target);
        any = hn::Or(any, sum);
      }
    }
    present[size] = static_cast<std::uint8_t>(k);
    size += hn::AllTrue(kInteger, any == hn::Zero(kInteger)) ? 0 : 1;
  }
  compute_field(tables, {present.data(), size}, work);
}

/// Calls `visit(class, place in the batch, evidence in bits)` for each vector of a batch.
template <typename Visit>
HWY_INLINE void for_each_evidence(const Tile& tile, Batch batch, Visit&& visit) {
  constexpr hn::Rebind<StoredEvidence, FloatTag> kStored;
  const Floats bits = broadcast(kEvidenceStep * std::numbers::log2e_v<float>);
  for (std::ptrdiff_t p = 0; p < kBatchPixels; p += kLanes) {
    const Tile::Cell& cell = batch[p / kCellPixels < std::ssize(batch) ? p / kCellPixels : 0];
    const StoredEvidence* stored = tile.cell_inputs<StoredEvidence>(cell.index) + p % kCellPixels;
    for (int k = 0; k < tile.classes(); ++k, stored += kCellPixels)
      visit(k, p, hn::ConvertTo(kFloat, hn::PromoteTo(kInteger, hn::LoadU(kStored, stored))) * bits);
  }
}

/// Each class's logit, from its stored evidence and the field, and each pixel's largest.
HWY_NOINLINE void gather_logits(const Tile& tile, Batch batch, const Workspace& work) {
  const float* field = work.field;
  float* logits = work.logits;
  float* all_largest = work.largest;
  Floats largest = zero();
  for_each_evidence(tile, batch, [&](int k, std::ptrdiff_t p, Floats evidence) HWY_ATTR {
    const Floats logit = evidence + load(field + k * kBatchPixels + p);
    store(logit, logits + k * kBatchPixels + p);
    largest = k == 0 ? logit : hn::Max(largest, logit);
    store(largest, all_largest + p);
  });
}

/// Σ c · evidence over a batch whose logits have been exponentiated, in nats.
HWY_NOINLINE double expected_evidence(const Tile& tile, Batch batch, const Workspace& work) {
  Floats sum = zero();
  for_each_evidence(tile, batch, [&](int k, std::ptrdiff_t p, Floats evidence) HWY_ATTR {
    sum = hn::MulAdd(load(work.logits + k * kBatchPixels + p) * load(work.normaliser + p), evidence, sum);
  });
  return total(sum) * std::numbers::ln2;
}

/// Sums each class's responsibilities, rounds them into the tile, and wakes the neighbours of pixels that moved.
template <bool kMeasuresGain>
HWY_NOINLINE void scatter_shares(Tile& tile, Batch batch, const ModelTables& tables, const Workspace& work,
                                 TileSums& sums) {
  // The cells that fill up a short batch have no valid pixel, so they only write back what they read.
  std::array<Share*, kBatchCells> places{};
  for (std::size_t c = 0; c < kBatchCells; ++c)
    places[c] = c < batch.size() ? tile.shares(batch[c].x, batch[c].y) : places[0];
  const std::ptrdiff_t stride = tile.class_stride();
  const int classes = tables.classes;
  const int* first_of = tables.first_of.data();
  Floats pair_change = zero();
  Floats gain = zero();
  std::array<unsigned, kBatchCells> moved{};

  for (std::ptrdiff_t first = 0; first < std::ssize(batch) * kCellPixels; first += kUnroll * kLanes) {
    Share* targets[kUnroll];
    Floats normalisers[kUnroll];
    Floats largest_steps[kUnroll];
    Floats pair_changes[kUnroll];
    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) {
      const std::ptrdiff_t p = first + u * kLanes;
      targets[u] = places[p / kCellPixels] + p % kCellPixels;
      normalisers[u] = load(work.normaliser + p) * broadcast(kWholeShare);
      largest_steps[u] = pair_changes[u] = zero();
    }

    const float* powers = work.logits + first;
    const float* field = work.field + first;
    for (int k = 0; k < classes; ++k, field += kBatchPixels) {
      Floats masses[kUnroll];
      POTTERS_UNROLL
      for (Floats& mass : masses) mass = zero();
      for (int g = first_of[k]; g < first_of[k + 1]; ++g, powers += kBatchPixels) {
        POTTERS_UNROLL
        for (int u = 0; u < kUnroll; ++u)
          masses[u] = hn::MulAdd(load(powers + u * kLanes), normalisers[u], masses[u]);
      }
      POTTERS_UNROLL
      for (int u = 0; u < kUnroll; ++u) {
        // Lanes past the tile's edge can be ghosts, so lanes that are not valid keep what they hold.
        const auto before = load_shares(targets[u] + k * stride);
        const auto after =
            hn::IfThenElse(hn::RebindMask(kInteger, normalisers[u] > zero()), hn::NearestInt(masses[u]), before);
        store_shares(after, targets[u] + k * stride);

        const Floats step = hn::ConvertTo(kFloat, after - before);
        largest_steps[u] = hn::Max(largest_steps[u], hn::Abs(step));
        pair_changes[u] = hn::MulAdd(step, load(field + u * kLanes), pair_changes[u]);
        if constexpr (kMeasuresGain) {
          // Half a unit stands for whatever was rounded to zero.
          const Floats old_share = hn::ConvertTo(kFloat, before) + broadcast(0.5F);
          gain = gain + hn::NegMulAdd(old_share, quick_log((old_share + step) / old_share), step);
        }
      }
    }

    POTTERS_UNROLL
    for (int u = 0; u < kUnroll; ++u) {
      const std::ptrdiff_t p = first + u * kLanes;
      pair_change = pair_change + pair_changes[u];
      std::array<std::uint8_t, 8> bits{};
      hn::StoreMaskBits(kFloat, largest_steps[u] > broadcast(kRestlessShare), bits.data());
      moved[p / kCellPixels] |= static_cast<unsigned>(bits[0] | bits[1] << 8) << p % kCellPixels;
    }
  }

  for (std::size_t c = 0; c < batch.size(); ++c) {
    const Tile::Cell& cell = batch[c];
    tile.settle(cell);
    if (moved[c] == 0) continue;
    tile.wake_neighbours(cell.x + 2 * std::countr_zero(moved[c]), cell.y);
    tile.wake_neighbours(cell.x + 2 * static_cast<int>(std::bit_width(moved[c]) - 1), cell.y);
  }
  sums.pair_change += total(pair_change) * (std::numbers::ln2 / kWholeShare);
  sums.gain += total(gain) / kWholeShare;
}

}  // namespace

TileSums update_colour(Tile& tile, int colour, const ModelTables& tables, Coverage coverage, Workspace& work) {
  constexpr std::int64_t kCellsInSinglePrecision = 2048;
  assert(tile.classes() == tables.classes && tile.contents().dimensions == tables.dimensions);
  const bool full = coverage == Coverage::full;
  const bool stored = tile.contents().stores_evidence();
  const bool gathers_moments = full && !stored;
  TileSums sums;
  if (gathers_moments) sums.moments.resize(std::ptrdiff_t{tables.gaussians} * packed_size(tables.dimensions));

  const bool partial = coverage == Coverage::partial;
  const auto wanted = [&](const Tile::Cell& cell) { return !partial || tile.awake(cell); };
  for_each_batch(tile, colour, wanted, [&](Batch batch) HWY_ATTR {
    gather_features(tile, batch, work);
    if (tables.spatial) gather_field(tile, batch, tables, work);
    const bool dense = batch.back().index - batch.front().index < 2 * kBatchCells;
    const int time = (stored ? 0 : Prefetcher::kLogitTime) + Prefetcher::kExponentialTime +
                     (gathers_moments ? Prefetcher::kStatisticsTime : 0);
    Prefetcher prefetcher = dense ? Prefetcher(tile, batch.back(), time * tables.gaussians) : Prefetcher();
    stored ? gather_logits(tile, batch, work) : compute_logits(tables, work, prefetcher);
    sums.entropy += exponentiate(tables.gaussians, work, prefetcher);
    sums.cells += std::ssize(batch);
    (partial ? scatter_shares<true> : scatter_shares<false>)(tile, batch, tables, work, sums);
    if (full && stored) sums.evidence += expected_evidence(tile, batch, work);
    if (!gathers_moments) return;
    add_statistics(tables, work, prefetcher);
    if (sums.cells % kCellsInSinglePrecision == 0) collect_statistics(tables, work, sums.moments);
  });
  if (gathers_moments) collect_statistics(tables, work, sums.moments);
  return sums;
}

double pair_energy(const Tile& tile, const ModelTables& tables, Workspace& work) {
  double energy = 0;
  const auto add_batch = [&](Batch batch) HWY_ATTR {
    gather_features(tile, batch, work);
    gather_field(tile, batch, tables, work);
    for (std::ptrdiff_t p = 0; p < std::ssize(batch) * kCellPixels; p += kLanes) {
      const Tile::Cell& cell = batch[p / kCellPixels];
      const Share* own = tile.shares(cell.x, cell.y) + p % kCellPixels;
      Floats sum = zero();
      for (int k = 0; k < tables.classes; ++k, own += tile.class_stride()) {
        sum = hn::MulAdd(hn::ConvertTo(kFloat, load_shares(own)), load(work.field + k * kBatchPixels + p), sum);
      }
      energy += total(sum * load(work.valid + p));
    }
  };
  const auto every_cell = [](const Tile::Cell& /*cell*/) { return true; };
  for (int colour = 0; colour < kColours; ++colour) for_each_batch(tile, colour, every_cell, add_batch);
  return energy * (std::numbers::ln2 / kWholeShare / 2);
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(update_colour);
HWY_EXPORT(pair_energy);

TileSums update_colour(Tile& tile, int colour, const ModelTables& tables, Coverage coverage, Workspace& workspace) {
  return HWY_DYNAMIC_DISPATCH(update_colour)(tile, colour, tables, coverage, workspace);
}

double pair_energy(const Tile& tile, const ModelTables& tables, Workspace& workspace) {
  return tables.spatial ? HWY_DYNAMIC_DISPATCH(pair_energy)(tile, tables, workspace) : 0;
}

}  // namespace potters
#endif
