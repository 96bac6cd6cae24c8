#include "method/lattice/cavi.hpp"

#include <cassert>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"

namespace potters {
namespace {

/// The layout of a sweep's one message.
enum Slot { kEntropySum, kEvidence, kPairChange, kGain, kCells, kCheckpoint, kStop, kMoments };

/// What one thread needs in a pass.
struct SweepWorker {
  Workspace workspace;
  ExactSums sums;
};

std::vector<Moments> unpack_statistics(const Mixture& mixture, const ModelTables& tables,
                                       std::span<const double> packed) {
  const std::vector<int> live = mixture.live_components();
  std::vector<Moments> statistics(mixture.components.size(), Moments::none(tables.dimensions));
  for (int g = 0; g < count(live); ++g) statistics[live[g]] = tables.unpack(packed, g);
  return statistics;
}

}  // namespace

struct Cavi::Totals {
  std::vector<double> values;
  double operator[](Slot slot) const { return values[slot]; }
};

Cavi::Totals Cavi::pass(const ModelTables& tables, Coverage coverage, const std::function<Requests()>& ask) {
  ExactSums sums(kMoments + (coverage == Coverage::full ? tables.gaussians * packed_size(tables.dimensions) : 0));
  Pool<SweepWorker> workers([&] { return SweepWorker{Workspace(tables), sums}; });
  lattice_.for_each_colour(
      [&](Tile& tile, int colour) {
        const auto worker = workers.borrow();
        const TileSums part = update_colour(tile, colour, tables, coverage, worker->workspace);
        worker->sums.add(kEntropySum, std::array{part.entropy, part.evidence, part.pair_change, part.gain,
                                                 static_cast<double>(part.cells)});
        worker->sums.add(kMoments, part.moments);
      },
      timings_);
  for (const auto& worker : workers.items()) sums += worker->sums;

  const Requests requests = ask ? ask() : Requests();
  sums.add(kCheckpoint, requests.checkpoint ? 1 : 0);
  sums.add(kStop, requests.stop ? 1 : 0);
  const auto scope = timings_.measure(Phase::allreduce);
  lattice_.comm().sum(sums);
  return {sums.values()};
}

ModelTables Cavi::tables_of(const Mixture& mixture, double strength) const {
  const Matrix interactions = strength * mixture.interactions;
  return lattice_.contents().stores_evidence() ? ModelTables(interactions)
                                               : ModelTables(mixture.weighted_gaussians(), interactions);
}

Ascent Cavi::begin(Mixture mixture) {
  lattice_.refresh_ghosts();
  const ModelTables tables = tables_of(mixture);
  Pool<Workspace> workspaces([&] { return Workspace(tables); });
  const std::vector<double> sum = lattice_.sum_over_tiles(1, [&](int t, std::span<double> energy) {
    energy[0] = pair_energy(*lattice_.read(t), tables, *workspaces.borrow());
  });
  return {.mixture = std::move(mixture), .pair_energy = sum[0]};
}

Ascent Cavi::begin_alone(Mixture mixture) {
  // A Λ this faint moves no pixel, yet lets the kernel keep account of the pair term.
  constexpr double kFaint = 0x1p-30;
  const double energy = pass(tables_of(mixture, kFaint), Coverage::warm_up, {})[kPairChange] / kFaint;
  return {.mixture = std::move(mixture), .pair_energy = energy};
}

Requests Cavi::sweep(Ascent& ascent, const std::function<Requests()>& ask) {
  Mixture& mixture = ascent.mixture;
  assert(mixture.classes() == lattice_.contents().classes);
  const bool full = ascent.next_is_full;
  const ModelTables tables = tables_of(mixture);
  const Totals totals = pass(tables, full ? Coverage::full : Coverage::partial, ask);

  ascent.pair_energy += totals[kPairChange];
  ascent.cell_updates += static_cast<std::int64_t>(totals[kCells]);
  if (full) {
    const double parameters =
        lattice_.contents().stores_evidence()
            ? totals[kEvidence]
            : mixture.update(unpack_statistics(mixture, tables, std::span(totals.values).subspan(kMoments)));
    ascent.elbo.push_back(parameters + offset_ + ascent.pair_energy + totals[kEntropySum]);
  } else {
    ascent.elbo.push_back(ascent.elbo.back() + totals[kGain]);
  }
  plan_next(ascent, full);
  return {totals[kCheckpoint] > 0, totals[kStop] > 0};
}

void Cavi::plan_next(Ascent& ascent, bool was_full) const {
  const std::size_t sweeps = ascent.elbo.size();
  if (lattice_.contents().stores_evidence()) ascent.next_is_full = !rule_.skips || rule_.tolerance == 0;
  if (sweeps < 2 || rule_.tolerance == 0) return;
  const double before = ascent.elbo[sweeps - 2];
  const double scale = rule_.relative ? std::abs(before) : static_cast<double>(valid_pixels_);
  const double rise = std::abs(ascent.elbo.back() - before) / (rule_.tolerance * scale);
  if (lattice_.contents().stores_evidence()) {
    ascent.converged = rise < 1;
    return;
  }
  ascent.converged = rise < 1 && was_full;
  // Only a full sweep updates the posterior, and only a full sweep can confirm the end. One that gains more than
  // the sweep before it shows that the posterior has fallen behind.
  constexpr double kNearTheEnd = 1.2;
  constexpr int kPeriod = 4;
  const bool behind = was_full && sweeps > 2 && ascent.elbo.back() - before > before - ascent.elbo[sweeps - 3];
  ascent.next_is_full = !rule_.skips || rise < kNearTheEnd || behind || (sweeps + 1) % kPeriod == 0;
}

bool Cavi::finished(const Ascent& ascent) const {
  return ascent.converged || count(ascent.elbo) >= rule_.max_sweeps;
}

}  // namespace potters
