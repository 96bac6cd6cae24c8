#include "method/training/trainer.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/stretches.hpp"
#include "base/parallel/threads.hpp"
#include "method/model/gaps.hpp"
#include "method/sampling/image_checks.hpp"
#include "method/training/interactions.hpp"
#include "method/training/robust_training.hpp"

namespace potters {
namespace {

void check_dimensions(const Image& image, int dimensions) {
  if (dimensions <= kMaxDimensions) return;
  throw bad_input("{0}: {1} principal components are more than the limit of {2}; pass --components {2} or fewer",
                  image.name(), dimensions, kMaxDimensions);
}

/// Before any pixel is read.
void check_components(const Image& image, double components) {
  if (components >= 1 || components == 0)
    check_dimensions(image, components == 0 ? image.bands() : static_cast<int>(components));
}

TrainedModel model_of_bands(const Image& image, const Matrix& spectra, const Projection& projection, Log& log) {
  TrainedModel model{
      .band_names = image.band_names(), .band_quantiles = band_quantiles(spectra), .projection = projection};
  std::vector<int> empty;
  for (int band = 0; band < image.bands(); ++band) {
    if (!projection.weights.col(band).isZero(0)) continue;
    if (5 * count(present_values(spectra, band)) < spectra.cols()) {
      empty.push_back(band);
      continue;
    }
    const bool constant = model.band_quantiles(band, kLow) == model.band_quantiles(band, kHigh);
    log.warn(fmt::format("{}: {} {}, and is not used", image.name(), describe_band(model.band_names, band),
                         constant ? "is constant" : "duplicates what earlier bands hold"));
  }
  if (!empty.empty())
    log.warn(fmt::format("{}: has too little data in {}, which cannot be used", image.name(),
                         describe_bands(model.band_names, empty)));
  check_dimensions(image, projection.dimensions());
  return model;
}

void learn_classes(TrainedModel& model, const ScenePool& pool, const FeatureSpace& space, const Labels& labels,
                   Log& log) {
  model.legend = pool.legend;
  model.pixels = pool.pixels;
  const Niw prior = vague_prior(model.projection.apply(space.moments), model.classes());
  for (int k = 0; k < model.classes(); ++k) {
    const Moments moments = model.projection.apply(space.class_moments[k]);
    model.posteriors.push_back(updated(prior, moments));
    if (moments.count <= model.projection.dimensions() || moments.covariance().trace() < 1e-9) {
      log.warn(fmt::format("{}: {} has {} pixel{}, so its spread comes from the prior", labels.path(),
                           model.legend[k].describe(), model.pixels[k],
                           model.pixels[k] == 1                  ? ""
                           : moments.covariance().trace() < 1e-9 ? "s, all identical"
                                                                 : "s"));
    }
  }
  add_new_classes(model.legend, 0);
  if (model.classes() == 1) {
    log.warn(
        fmt::format("{}: has only one class, and one class cannot be told from anything; label what is not {} too",
                    labels.path(), model.legend.front().describe()));
  }
  if (labels.invented_codes())
    log.note(fmt::format("{}: has no codes, so its classes are numbered alphabetically; a --legend gives your own",
                         labels.path()));
}

}  // namespace

void check_training_options(const TrainOptions& options) {
  require_range("--components", options.components, 0, kMaxDimensions);
  if (options.components > 1 && options.components != std::floor(options.components)) {
    throw bad_input("--components: {} is neither a count nor a share below 1", options.components);
  }
  require_range("--rho", options.rho, 1e-9, 1e12);
  require_range("--gaussians", options.gaussians, 0, 64);
  if (options.spatial_weight != 0) require_range("--spatial-weight", options.spatial_weight, 0.01, 100);
}

TrainedModel train_model(Context& context, const std::vector<OpenScene>& scenes, const TrainOptions& options) {
  enter_stage("train");
  const auto scope = context.timings.measure(Phase::train);
  Log& log = context.log;
  const auto& [image, labels, layers] = scenes.front();
  const bool robust = options.preset == Preset::robust;
  if (!robust && layers.size() > 0) throw bad_input("{}: other layers need --preset robust", layers.file(0).name());
  if (!robust || options.components != 0) check_components(image, options.components);
  const ScenePool pool(context, scenes, robust);
  const FeatureSpace space = learn_features(pool, options, image.name());

  TrainedModel model = model_of_bands(image, pool.spectra, space.projection, log);
  model.rho = options.rho;
  learn_classes(model, pool, space, labels, log);
  const Interactions interactions =
      learn_interactions(pool.neighbourhoods, model.classes(), model.rho, labels.path(), log);
  model.interactions = interactions.matrix;
  model.uniform_interaction = interactions.uniform;
  if (robust) train_robust(context, scenes, pool, space, options, model);
  for (int s = 1; s < count(scenes); ++s) {
    log.note(fmt::format("{}: aligned to {}: gains {:.4g}; offsets {:.4g}", scenes[s].image.name(), image.name(),
                         fmt::join(to_std(pool.alignments[s].gain), " "),
                         fmt::join(to_std(pool.alignments[s].offset), " ")));
  }
  log.note(fmt::format("{}: learned {} classes from {} labelled pixels, in {} components", image.name(),
                       model.classes(), std::reduce(model.pixels.begin(), model.pixels.end()),
                       model.projection.dimensions()));
  set_thread_count(context.execution.threads);  // Training may have had room for fewer.
  return model;
}

TrainedModel model_of_inputs(Context& context, const std::vector<OpenScene>& scenes) {
  enter_stage("train");
  const Image& image = scenes.front().image;
  const ScenePool pool(context, scenes, true);
  const FeatureSpace space = learn_features(pool, {}, image.name());
  TrainedModel model = model_of_bands(image, pool.spectra, space.projection, context.log);
  model.legend = pool.legend;
  add_new_classes(model.legend, 0);
  learn_inputs(context, scenes, pool, space, model);
  return model;
}

TrainedModel unlabelled_model(Context& context, const Image& image, double components) {
  enter_stage("train");
  const auto scope = context.timings.measure(Phase::train);
  check_components(image, components);
  const ExternalScan scan(context, image, nullptr, {});
  check_fill(scan.spectra, ImageRole::external, image, context.log);
  if (count(redundant_bands(*scan.moments)) == image.bands())
    throw bad_input("{}: every band is constant", image.name());
  return model_of_bands(image, scan.spectra, principal_components(*scan.moments, components), context.log);
}

}  // namespace potters
