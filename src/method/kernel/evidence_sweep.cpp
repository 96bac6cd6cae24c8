#include "method/kernel/evidence_sweep.hpp"

#include "base/core/limits.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/evidence_sweep.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/cells-inl.hpp"
#include "method/kernel/wide-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {
namespace {

constexpr int kCells = std::max<int>(1, kWidePixels / kCellPixels);

/// The c-update of one colour of a tile, a Wide of pixels at a time. Its few rows stay in the first-level cache.
template <Coverage Kind>
class ColourUpdate {
 public:
  HWY_INLINE ColourUpdate(Tile& tile, const Tile::Cell& any, const ModelTables& tables, const Workspace& work)
      : tile_(tile),
        tables_(tables),
        neighbours_(tile, any),
        stride_(tile.class_stride()),
        classes_(tables.classes),
        around_(work.neighbours),
        field_(work.field) {}

  /// Cells wait here for a few batches, while their memory is fetched. The processor would not guess which are
  /// awake.
  HWY_INLINE void enqueue(Batch batch) {
    Waiting& newest = queue_[arrived_++ % queue_.size()];
    newest.size = batch.size();
    std::ranges::copy(batch, newest.cells.begin());
    for (std::ptrdiff_t w = 0; w < kWides; ++w) locate(batch, w * kWidePixels, newest.pixels[w]);
    if (arrived_ - updated_ == queue_.size()) update_oldest(newest);
  }

  [[nodiscard]] TileSums finish() {
    while (updated_ < arrived_) update_oldest(queue_[updated_ % queue_.size()]);
    collect();
    return sums_;
  }

 private:
  /// Where the vectors of a Wide lie. Those that fill up a short batch have no valid pixel.
  struct Pixels {
    Wide valid;
    Share* shares[kWideVectors];
    const StoredEvidence* evidence[kWideVectors];
  };

  static constexpr std::ptrdiff_t kWides = kCells * kCellPixels / kWidePixels;
  struct Waiting {
    std::array<Pixels, kWides> pixels;
    std::array<Tile::Cell, kCells> cells;
    std::size_t size = 0;
  };

  HWY_NOINLINE void update_oldest(const Waiting& later) {
    const Waiting& batch = queue_[updated_++ % queue_.size()];
    std::array<unsigned, kCells> moved{};
    for (std::ptrdiff_t w = 0; w < kWides; ++w) {
      const Pixels& pixels = batch.pixels[w];
      const Wide largest = find_logits(pixels, sum_neighbours(pixels));
      const Wide steps = store_shares_of(pixels, exponentiate(pixels, largest, later.pixels[w]), later.pixels[w]);
      POTTERS_UNROLL
      for (int u = 0; u < kWideVectors; ++u) {
        const std::ptrdiff_t p = w * kWidePixels + u * kLanes;
        moved[p / kCellPixels] |= restless_lanes(steps[u]) << p % kCellPixels;
      }
    }
    for (std::size_t c = 0; c < batch.size; ++c) tile_.settle(batch.cells[c], moved[c]);
    sums_.cells += static_cast<std::int64_t>(batch.size);
    constexpr int kBatchesInSinglePrecision = 8;
    if (updated_ % kBatchesInSinglePrecision == 0) collect();
  }

  HWY_INLINE void locate(Batch batch, std::ptrdiff_t first, Pixels& pixels) const {
    POTTERS_UNROLL
    for (int u = 0; u < kWideVectors; ++u) {
      const std::ptrdiff_t p = first + u * kLanes;
      const bool used = p / kCellPixels < std::ssize(batch);
      const Tile::Cell& cell = batch[used ? p / kCellPixels : 0];
      pixels.valid.parts[u] = validity_of(used ? tile_.valid_lanes(cell) : 0, p % kCellPixels);
      pixels.shares[u] = tile_.shares(cell.x, cell.y) + p % kCellPixels;
      pixels.evidence[u] = tile_.cell_inputs<StoredEvidence>(cell.index) + p % kCellPixels;
    }
  }

  /// In stored steps.
  static HWY_INLINE Wide evidence_of(const Pixels& pixels, std::ptrdiff_t k) {
    constexpr hn::Rebind<StoredEvidence, FloatTag> kStored;
    return Wide::of([&](int u) HWY_ATTR {
      return hn::ConvertTo(kFloat,
                           hn::PromoteTo(kInteger, hn::LoadU(kStored, pixels.evidence[u] + k * kCellPixels)));
    });
  }

  /// Leaves a row of sums for each class that any neighbour has, and lists those. Returns their number.
  HWY_INLINE int sum_neighbours(const Pixels& pixels) {
    const Neighbours neighbours = neighbours_;
    int size = 0;
    for (std::ptrdiff_t k = 0; k < classes_ && tables_.spatial; ++k) {
      auto any = hn::Zero(kInteger);
      POTTERS_UNROLL
      for (int u = 0; u < kWideVectors; ++u) {
        const auto sum = neighbours.sum_around(pixels.shares[u] + k * stride_);
        store(hn::ConvertTo(kFloat, sum), around_ + k * kWidePixels + u * kLanes);
        any = hn::Or(any, sum);
      }
      present_[size] = static_cast<std::uint8_t>(k);
      size += hn::AllTrue(kInteger, any == hn::Zero(kInteger)) ? 0 : 1;
    }
    return size;
  }

  /// Leaves each class's field, Λ times the neighbours' sums, and its logit. Returns the largest.
  HWY_INLINE Wide find_logits(const Pixels& pixels, int present) const {
    constexpr int kRows = ModelTables::kClassGroup * kUnroll / kWideVectors;  // As the registers allow.
    Wide largest = -1e30F;
    for (std::ptrdiff_t first = 0; first < classes_; first += kRows) {
      Wide fields[kRows];
      POTTERS_UNROLL
      for (Wide& sum : fields) sum = 0;
      for (const std::ptrdiff_t h : std::span(present_).first(present)) {
        const float* lambda = &tables_.interactions[h * tables_.padded_classes + first];
        const Wide sums = Wide::read(around_ + h * kWidePixels);
        POTTERS_UNROLL
        for (int r = 0; r < kRows; ++r) fields[r] = mul_add(lambda[r], sums, fields[r]);
      }
      POTTERS_UNROLL
      for (int r = 0; r < kRows; ++r) {
        if (first + r >= classes_) break;
        const Wide logit = mul_add(evidence_of(pixels, first + r), kEvidenceStep * kBitsInNat, fields[r]);
        fields[r].write(field(first + r));
        logit.write(logits(first + r));
        largest = max(largest, logit);
      }
    }
    return largest;
  }

  /// Turns the logits into exponentials. Returns what turns those into responsibilities.
  HWY_INLINE Wide exponentiate(const Pixels& pixels, const Wide& largest, const Pixels& later) {
    Wide sum = 0;
    Wide weighted_bits = 0;
    Wide weighted_evidence = 0;
    for (std::ptrdiff_t k = 0; k < classes_; ++k) {
      POTTERS_UNROLL
      for (int u = 0; u < kWideVectors; u += kCellPixels / kLanes) {
        neighbours_.fetch_own_row(later.shares[u] + k * stride_);
        Prefetcher::fetch(later.evidence[u] + k * kCellPixels);
      }
      const Wide bits = max(Wide::read(logits(k)) - largest, kLeastBits);
      const Wide power = if_greater(bits, kLeastBits, exp2(bits), 0);
      power.write(logits(k));
      sum = sum + power;
      if constexpr (Kind == Coverage::full) {
        weighted_bits = mul_add(power, bits, weighted_bits);
        weighted_evidence = mul_add(power, evidence_of(pixels, k), weighted_evidence);
      }
    }
    const Wide normaliser = pixels.valid / sum;
    if constexpr (Kind == Coverage::full) {
      entropy_ = mul_sub_from(normaliser, weighted_bits, mul_add(pixels.valid, log2(sum), entropy_));
      evidence_ = mul_add(normaliser, weighted_evidence, evidence_);
    }
    return normaliser;
  }

  /// Rounds the responsibilities into the tile. Returns each pixel's largest change.
  HWY_INLINE Wide store_shares_of(const Pixels& pixels, const Wide& normaliser, const Pixels& later) {
    const Wide scale = normaliser * kWholeShare;
    Wide largest_step = 0;
    Wide pair_change = pair_change_;
    Wide gain = gain_;
    for (std::ptrdiff_t k = 0; k < classes_; ++k) {
      POTTERS_UNROLL
      for (int u = 0; u < kWideVectors; u += kCellPixels / kLanes)
        neighbours_.fetch_other_rows(later.shares[u] + k * stride_);
      const Wide before = Wide::of(
          [&](int u) HWY_ATTR { return hn::ConvertTo(kFloat, load_shares(pixels.shares[u] + k * stride_)); });
      // Lanes past the tile's edge can be ghosts, so lanes that are not valid keep what they hold.
      const Wide shifted = mul_add(Wide::read(logits(k)), scale, if_greater(scale, 0, kShifter, before + kShifter));
      // Backwards, since the vectors that fill up a short batch lie over its first.
      POTTERS_UNROLL
      for (int u = kWideVectors - 1; u >= 0; --u)
        store_shares(hn::BitCast(kInteger, shifted[u]), pixels.shares[u] + k * stride_);
      const Wide step = shifted - kShifter - before;
      largest_step = max(largest_step, abs(step));
      pair_change = mul_add(step, Wide::read(field(k)), pair_change);
      if constexpr (Kind == Coverage::partial) {
        const Wide old_share = before + 0.5F;  // Half a unit stands for whatever was rounded to zero.
        gain = gain + mul_sub_from(old_share * kNatsInBit, log2((old_share + step) / old_share), step);
      }
    }
    pair_change_ = pair_change;
    gain_ = gain;
    return largest_step;
  }

  [[nodiscard]] float* field(std::ptrdiff_t k) const { return field_ + 2 * k * kWidePixels; }
  [[nodiscard]] float* logits(std::ptrdiff_t k) const { return field(k) + kWidePixels; }

  HWY_INLINE void collect() {
    sums_.entropy += total(entropy_) * std::numbers::ln2;
    sums_.evidence += total(evidence_) * kEvidenceStep;
    sums_.pair_change += total(pair_change_) * (std::numbers::ln2 / kWholeShare);
    sums_.gain += total(gain_) / kWholeShare;
    entropy_ = evidence_ = pair_change_ = gain_ = 0;
  }

  std::array<Waiting, 4> queue_;
  Wide entropy_ = 0;
  Wide evidence_ = 0;
  Wide pair_change_ = 0;
  Wide gain_ = 0;
  Tile& tile_;
  const ModelTables& tables_;
  Neighbours neighbours_;
  std::ptrdiff_t stride_;
  std::ptrdiff_t classes_;
  float* around_;
  float* field_;
  std::array<std::uint8_t, kMaxClasses> present_{};
  std::size_t arrived_ = 0;
  std::size_t updated_ = 0;
  TileSums sums_;
};

static_assert(2 * kWidePixels <= kBatchPixels, "a row of the workspace holds a class's field and its logits");

template <Coverage Kind>
TileSums update_cells(Tile& tile, int colour, const ModelTables& tables, const Workspace& work) {
  const int own = colour ^ colour_of(tile.window().x, tile.window().y);
  ColourUpdate<Kind> update(tile, {own % 2, own / 2}, tables, work);
  for_each_batch<kCells>(
      tile, colour, [&](const Tile::Cell& cell) { return Kind != Coverage::partial || tile.awake(cell); },
      [&](Batch batch) HWY_ATTR { update.enqueue(batch); });
  return update.finish();
}

}  // namespace

TileSums update_over_evidence(Tile& tile, int colour, const ModelTables& tables, Coverage coverage,
                              Workspace& work) {
  assert(tile.classes() == tables.classes && tile.contents().stores_evidence());
  if (coverage == Coverage::full) return update_cells<Coverage::full>(tile, colour, tables, work);
  if (coverage == Coverage::partial) return update_cells<Coverage::partial>(tile, colour, tables, work);
  return update_cells<Coverage::warm_up>(tile, colour, tables, work);
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

POTTERS_DISPATCH(TileSums, update_over_evidence,
                 (Tile & tile, int colour, const ModelTables& tables, Coverage coverage, Workspace& workspace),
                 (tile, colour, tables, coverage, workspace))

}  // namespace potters
#endif
