#include "training/trainer.hpp"

#include <numeric>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/numbers.hpp"
#include "evidence/features.hpp"
#include "model/quantiles.hpp"
#include "sampling/image_checks.hpp"
#include "training/external_scan.hpp"
#include "training/robust_training.hpp"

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

TrainedModel learn_bands(const Image& image, const ExternalScan& scan, double components, Log& log) {
  TrainedModel model{.band_names = image.band_names(), .band_quantiles = band_quantiles(scan.spectra)};
  check_fill(scan.spectra, ImageRole::external, image.name(), log);
  const std::vector<int> redundant = redundant_bands(scan.moments);
  if (count(redundant) == image.bands()) throw bad_input("{}: every band is constant", image.name());
  for (const int band : redundant) {
    const bool constant = model.band_quantiles(band, kLow) == model.band_quantiles(band, kHigh);
    log.warn(fmt::format("{}: {} {}, and is not used", image.name(), describe_band(model.band_names, band),
                         constant ? "is constant" : "duplicates what earlier bands hold"));
  }
  model.projection = principal_components(scan.moments, components);
  check_dimensions(image, model.projection.dimensions());
  return model;
}

void learn_classes(TrainedModel& model, const ExternalScan& scan, const Labels& labels, Log& log) {
  const LabelStatistics& found = scan.classes;
  const auto name_of = [&](int code) {
    const LandClass entry = labels.describe(code);
    return entry.name.empty() ? fmt::format("class {}", code) : fmt::format("class {} ({})", code, entry.name);
  };
  std::set<int> absent(found.codes_on_nodata.begin(), found.codes_on_nodata.end());
  absent.insert(labels.declared_codes().begin(), labels.declared_codes().end());
  for (const int code : found.codes) absent.erase(code);
  for (const int code : absent) {
    log.warn(fmt::format("{}: {} covers no valid pixel of the image, so it cannot be learned", labels.path(),
                         name_of(code)));
  }

  const Niw prior = vague_prior(model.projection.apply(scan.moments), count(found.codes));
  for (int k = 0; k < count(found.codes); ++k) {
    const Moments moments = model.projection.apply(found.moments[k]);
    model.legend.push_back(labels.describe(found.codes[k]));
    model.pixels.push_back(std::llround(moments.count));
    model.posteriors.push_back(updated(prior, moments));
    if (moments.count <= model.projection.dimensions() || moments.covariance().trace() < 1e-9) {
      log.warn(fmt::format("{}: {} has {} pixel{}, so its spread comes from the prior", labels.path(),
                           name_of(found.codes[k]), model.pixels[k],
                           model.pixels[k] == 1                  ? ""
                           : moments.covariance().trace() < 1e-9 ? "s, all identical"
                                                                 : "s"));
    }
  }
  add_new_classes(model.legend, 0);
  if (labels.invented_codes())
    log.note(fmt::format("{}: has no codes, so its classes are numbered alphabetically; a --legend gives your own",
                         labels.path()));
}

void learn_interactions(TrainedModel& model, const std::vector<Neighbourhood>& rows, const Labels& labels,
                        Log& log) {
  constexpr double kDefaultInteraction = -1;
  std::int64_t isolated = 0;
  for (const Neighbourhood& row : rows) {
    if (row.neighbours.back() == Neighbourhood::kNone) isolated += row.pixels;
  }
  if (2 * isolated > std::reduce(model.pixels.begin(), model.pixels.end())) {
    log.warn(fmt::format(
        "{}: most labels are points with no labelled neighbour, so which classes border which cannot be "
        "learned; every interaction is the default, {}",
        labels.path(), kDefaultInteraction));
    model.uniform_interaction = kDefaultInteraction;
    model.interactions = uniform_interactions(model.classes(), kDefaultInteraction);
    return;
  }
  model.interactions = fit_interactions(rows, model.classes(), model.rho);
  model.uniform_interaction =
      model.classes() > 1 ? fit_uniform_interaction(rows, model.classes(), model.rho) : kDefaultInteraction;
}

TrainingSample project_sample(const ExternalScan& scan, const Projection& projection) {
  TrainingSample sample{.places = scan.classes.sample_places, .blocks = scan.labelled_blocks};
  for (const Matrix& spectra : scan.classes.samples) sample.class_pixels.push_back(projection.apply(spectra));
  Patch bands = scan.labelled_sample;
  for (int p = 0; p < bands.pixels(); ++p)
    sample.labels.push_back(bands.valid[p] != 0 ? static_cast<int>(bands.band(bands.bands - 1)[p]) : -1);
  bands.values.resize(bands.valid.size() * --bands.bands);
  sample.features = to_features(bands, projection);
  return sample;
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

TrainedModel train_model(Context& context, const Image& image, const Labels& labels, const TrainOptions& options) {
  const auto scope = context.timings.measure(Phase::train);
  Log& log = context.log;
  check_components(image, options.components);
  const bool robust = options.preset == Preset::robust;
  const ExternalScan scan(context.comm, image, &labels, robust, context.execution.tile_size, options.seed);
  image.close();
  labels.report(context.comm, log);

  TrainedModel model = learn_bands(image, scan, options.components, log);
  model.rho = options.rho;
  learn_classes(model, scan, labels, log);
  learn_interactions(model, scan.classes.neighbourhoods, labels, log);
  if (robust) {
    std::vector<int> useful;
    for (int b = 0; b < image.bands(); ++b) {
      if (!model.projection.weights.col(b).isZero(0)) useful.push_back(b);
    }
    model.robust = train_robust(model, project_sample(scan, model.projection), scan.spectra, useful, options);
  }
  log.note(fmt::format("{}: learned {} classes from {} labelled pixels, in {} components", image.name(),
                       model.classes(), std::reduce(model.pixels.begin(), model.pixels.end()),
                       model.projection.dimensions()));
  return model;
}

TrainedModel unlabelled_model(Context& context, const Image& image, double components) {
  const auto scope = context.timings.measure(Phase::train);
  check_components(image, components);
  return learn_bands(image, ExternalScan(context.comm, image, nullptr, false, context.execution.tile_size, 0),
                     components, context.log);
}

}  // namespace potters
