#include "method/stages/settings.hpp"

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "geo/legend/label_meaning.hpp"
#include "method/records/tuning.hpp"

#include <fmt/ranges.h>
#include <algorithm>
#include <array>

namespace potters {

void Settings::check(const SegmentOptions& options) {
  require_range("--new-classes", options.new_classes, 0, kMaxClasses - 1);
  require_range("--trust", options.trust.value_or(1), 1e-6, 1e12);
  for (const auto& [name, trust] : options.class_trust) require_range("--trust", trust, 1e-6, 1e12);
  require_range("--epsilon", options.epsilon, 0, 1);
  require_range("--tolerance", options.tolerance.value_or(0), 0, 1e9);
  require_range("--max-sweeps", options.max_sweeps, 1, 1e9);
  require_range("--checkpoint-every", options.checkpoint_every.value_or(0), 0, 1e9);
  for (const double gain : options.gain) require_range("--gain", gain, 1e-12, 1e12);
  for (const double offset : options.offset) require_range("--offset", offset, -1e12, 1e12);
}

Settings::Settings(const SegmentOptions& given, const TrainedModel& model,
                   const std::optional<BaselineOptions>& baseline_options)
    : options(given),
      baseline(baseline_options),
      robust(!baseline && given.preset.value_or(model.preset()) == Preset::robust) {
  constexpr double kPublishedTrust = 100;
  constexpr double kPublishedTolerance = 1e-6;
  check(options);
  if (robust && !model.robust)
    throw bad_input("--preset robust: the model was trained with --preset published; train it again");
  if (!robust && options.align == Align::always)
    throw bad_input("--align always: only --preset robust estimates an alignment");
  if (!baseline && model.classes() + options.new_classes > kMaxClasses) {
    throw bad_input(
        "--new-classes {}: with the model's {} classes that is more than the limit of {}; pass --new-classes {}",
        options.new_classes, model.classes(), kMaxClasses, kMaxClasses - model.classes());
  }
  if (!robust && !baseline && options.new_classes > 0 && options.epsilon == 1) {
    throw bad_input(
        "--epsilon 1 leaves new classes no prior probability; pass --new-classes 0 or a smaller --epsilon");
  }
  for (const auto& [option, values] : {std::pair("--gain", &options.gain), {"--offset", &options.offset}}) {
    if (values->size() == 1) values->resize(model.projection.bands(), values->front());
    if (!values->empty() && count(*values) != model.projection.bands()) {
      throw bad_input("{}: give one value, or one for each of the {} bands", option, model.projection.bands());
    }
  }

  options.probabilities |= std::ranges::count(options.write, "probabilities") > 0;
  options.preset = robust ? Preset::robust : Preset::published;
  options.trust = options.trust.value_or(robust ? model.robust->trust : kPublishedTrust);
  trust.assign(model.classes(), *options.trust);
  for (const auto& [name, value] : options.class_trust) trust[find_class(model.legend, name, "--trust")] = value;
  set_rule(robust ? model.robust->tolerance : kPublishedTolerance);
}

Settings::Settings(SegmentOptions given) : options(std::move(given)), robust(true) {
  check(options);
  set_rule(tuning::kTolerance);
}

void Settings::set_rule(double usual_tolerance) {
  options.tolerance = options.tolerance.value_or(usual_tolerance);
  rule = {.tolerance = *options.tolerance,
          .relative = !robust,
          .skips = robust && !options.full_sweeps,
          .max_sweeps = options.max_sweeps};
}

}  // namespace potters
