#include "method/kernel/sweep.hpp"

#include <array>
#include <bit>
#include <cassert>
#include <numbers>
#include <span>
#include <utility>

#include "base/core/limits.hpp"
#include "method/kernel/evidence_sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/sweep.cpp"
#include <hwy/foreach_target.h>  // NOLINT(misc-header-include-cycle): includes this file again for each target.

#include <hwy/cache_control.h>

#include "method/kernel/cells-inl.hpp"
#include "method/kernel/logits-inl.hpp"
#include "method/kernel/statistics-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

/// Copies in the features, if any, and the validity. A short batch is filled up with pixels that are not valid.
HWY_NOINLINE void gather_features(const Tile& tile, Batch batch, const Workspace& work) {
  const int dimensions = tile.contents().dimensions;
  for (std::ptrdiff_t c = 0; c < kBatchCells; ++c) {
    const bool used = c < std::ssize(batch);
    const Tile::Cell& cell = batch[used ? c : 0];
    for (std::ptrdiff_t lane = 0; lane < kCellPixels; lane += kLanes) {
      const std::ptrdiff_t p = c * kCellPixels + lane;
      store(validity_of(used ? tile.valid_lanes(cell) : 0, lane), work.valid + p);
      const float* source = tile.cell_inputs<float>(cell.index) + lane;
      float* target = work.features + p;
      for (int i = 0; i < dimensions; ++i, source += kCellPixels, target += kBatchPixels)
        store(load(source), target);
    }
  }
}

/// Sums each class's shares over the eight neighbours, and multiplies by Λ.
HWY_NOINLINE void gather_field(const Tile& tile, Batch batch, const ModelTables& tables, const Workspace& work) {
  const Neighbours neighbours(tile, batch.front());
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
        const auto sum = neighbours.sum_around(centres[c] + plane + lane);
        store(hn::ConvertTo(kFloat, sum), target);
        any = hn::Or(any, sum);
      }
    }
    present[size] = static_cast<std::uint8_t>(k);
    size += hn::AllTrue(kInteger, any == hn::Zero(kInteger)) ? 0 : 1;
  }
  compute_field(tables, {present.data(), size}, work);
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
      moved[p / kCellPixels] |= restless_lanes(largest_steps[u]) << p % kCellPixels;
    }
  }

  for (std::size_t c = 0; c < batch.size(); ++c) tile.settle(batch[c], moved[c]);
  sums.pair_change += total(pair_change) * (std::numbers::ln2 / kWholeShare);
  sums.gain += total(gain) / kWholeShare;
}

}  // namespace

TileSums update_colour(Tile& tile, int colour, const ModelTables& tables, Coverage coverage, Workspace& work) {
  constexpr std::int64_t kCellsInSinglePrecision = 2048;
  assert(tile.classes() == tables.classes && tile.contents().dimensions == tables.dimensions);
  const bool full = coverage == Coverage::full;
  TileSums sums;
  if (full) sums.moments.resize(std::ptrdiff_t{tables.gaussians} * packed_size(tables.dimensions));

  const bool partial = coverage == Coverage::partial;
  const auto wanted = [&](const Tile::Cell& cell) { return !partial || tile.awake(cell); };
  for_each_batch<kBatchCells>(tile, colour, wanted, [&](Batch batch) HWY_ATTR {
    gather_features(tile, batch, work);
    if (tables.spatial) gather_field(tile, batch, tables, work);
    const bool dense = batch.back().index - batch.front().index < 2 * kBatchCells;
    const int time =
        Prefetcher::kLogitTime + Prefetcher::kExponentialTime + (full ? Prefetcher::kStatisticsTime : 0);
    Prefetcher prefetcher = dense ? Prefetcher(tile, batch.back(), time * tables.gaussians) : Prefetcher();
    compute_logits(tables, work, prefetcher);
    sums.entropy += exponentiate(tables.gaussians, work, prefetcher);
    sums.cells += std::ssize(batch);
    (partial ? scatter_shares<true> : scatter_shares<false>)(tile, batch, tables, work, sums);
    if (!full) return;
    add_statistics(tables, work, prefetcher);
    if (sums.cells % kCellsInSinglePrecision == 0) collect_statistics(tables, work, sums.moments);
  });
  if (full) collect_statistics(tables, work, sums.moments);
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
  for (int colour = 0; colour < kColours; ++colour)
    for_each_batch<kBatchCells>(tile, colour, every_cell, add_batch);
  return energy * (std::numbers::ln2 / kWholeShare / 2);
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(update_colour);
HWY_EXPORT(pair_energy);

TileSums update_colour(Tile& tile, int colour, const ModelTables& tables, Coverage coverage, Workspace& workspace) {
  if (tile.contents().stores_evidence()) return update_over_evidence(tile, colour, tables, coverage, workspace);
  return HWY_DYNAMIC_DISPATCH(update_colour)(tile, colour, tables, coverage, workspace);
}

double pair_energy(const Tile& tile, const ModelTables& tables, Workspace& workspace) {
  return tables.spatial ? HWY_DYNAMIC_DISPATCH(pair_energy)(tile, tables, workspace) : 0;
}

}  // namespace potters
#endif
