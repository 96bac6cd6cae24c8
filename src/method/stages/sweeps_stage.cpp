#include <bit>
#include <cmath>

#include "base/core/error.hpp"
#include "base/parallel/interruption.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/stretches.hpp"
#include "method/lattice/cavi.hpp"
#include "method/stages/stages.hpp"

namespace potters {
namespace {

/// How far the sweeps have come, from 0 to 1.
double share_swept(const Ascent& ascent, const StoppingRule& rule, double pixels) {
  const std::size_t sweeps = ascent.elbo.size();
  const double fraction = ratio(sweeps, rule.max_sweeps);
  if (rule.tolerance == 0) return fraction;
  if (sweeps < 3) return 0;
  // The rise falls roughly geometrically, so its logarithm measures the way to the tolerance.
  const double goal = rule.tolerance * (rule.relative ? std::abs(ascent.elbo.back()) : pixels);
  const auto distance = [&](std::size_t s) {
    return std::log(std::max(std::abs(ascent.elbo[s] - ascent.elbo[s - 1]) / goal, 1.0));
  };
  const double each = ratio(distance(1) - distance(sweeps - 1), sweeps - 2);
  return std::max(fraction,
                  each > 0 ? ratio(sweeps, static_cast<double>(sweeps) + distance(sweeps - 1) / each) : 0);
}

}  // namespace

Ascent sweeps_stage(const Run& run, const std::shared_ptr<Field>& field, std::int64_t valid_pixels, Fit fit,
                    const std::function<Mixture()>& start) {
  enter_stage("sweeps");
  Context& context = run.context;
  const StoppingRule& rule = run.settings.rule;
  Ascent& ascent = fit.ascent;
  Cavi cavi(field->lattice, valid_pixels, field->elbo_offset, rule, context.timings);
  if (const std::optional<Ascent> earlier = run.checkpoints.restore(field->lattice)) {
    if (count(earlier->elbo) > rule.max_sweeps)
      throw bad_input("the checkpoint was written after sweep {}, beyond --max-sweeps", earlier->elbo.size());
    const Mixture fitted = std::exchange(ascent, *earlier).mixture;
    if (!start) ascent.mixture = fitted;  // Sweeps over evidence leave it alone.
  } else {
    const auto scope = context.timings.measure(start ? Phase::prepare : Phase::sweeps);
    ascent = start ? cavi.begin(start()) : cavi.begin_alone(ascent.mixture);
  }

  const std::optional<double>& interval = run.settings.options.checkpoint_every;
  Stopwatch since_checkpoint;
  const auto ask = [&] { return Requests{interval && since_checkpoint.seconds() >= *interval, stop_requested()}; };
  constexpr int kSteps = 1000;
  const auto pixels = static_cast<double>(valid_pixels);
  const auto steps = [&] { return std::lround(kSteps * share_swept(ascent, rule, pixels)); };
  std::int64_t taken = steps();
  const Pass pass("sweeps", kSteps - taken, taken);
  while (!cavi.finished(ascent)) {
    const Stopwatch watch;
    const Requests requests = cavi.sweep(ascent, ask);
    context.timings.add(Phase::sweeps, watch.seconds());
    const std::int64_t before = std::exchange(taken, steps());
    pass.advance(taken - before);
    if (std::has_single_bit(ascent.elbo.size()) && !context.log.has_bar()) {
      context.log.note(fmt::format("sweep {}  ELBO {:.9g}  {:.1f} Mpixel/s", ascent.elbo.size(), ascent.elbo.back(),
                                   pixels / watch.seconds() / 1e6));
    }
    if (!requests.checkpoint && !requests.stop && !cavi.finished(ascent)) continue;

    run.checkpoints.reach(fit, {field, &field->lattice}, requests.checkpoint);
    if (requests.stop) throw Error(Status::interrupted, "stopped on a signal");
    since_checkpoint.lap();
  }
  if (!ascent.converged && rule.tolerance > 0)
    context.log.warn(fmt::format("the ELBO was still rising after --max-sweeps {}", rule.max_sweeps));
  return std::move(ascent);
}

}  // namespace potters
