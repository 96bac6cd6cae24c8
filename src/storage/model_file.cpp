#include "storage/model_file.hpp"

#include <algorithm>

#include "core/numbers.hpp"
#include "model/option_names.hpp"
#include "model/quantiles.hpp"
#include "storage/model_parts.hpp"

namespace potters {
namespace {

void put_robust(Archive& archive, const RobustModel& robust) {
  put_gaussians(archive, "gaussian_", robust.gaussians);
  archive.put_scalar("spatial_weight", robust.spatial_weight);
  archive.put_scalar("held_out_accuracy", robust.held_out_accuracy);
  archive.put("reference_covariance", robust.reference);
  archive.put("typicality", std::vector{robust.typicality.low, robust.typicality.spread});
  archive.put("square_sums", robust.typicality.squares.sums);
  archive.put("square_log_densities", robust.typicality.squares.log_densities);
  const auto& [intercept, slopes] = robust.calibration;
  archive.put("calibration", std::vector{intercept, slopes[0], slopes[1]});
  const Radiometry& radiometry = robust.radiometry;
  archive.put("radiometry_bands", std::vector<std::int64_t>(radiometry.bands.begin(), radiometry.bands.end()));
  archive.put("radiometry_centre", radiometry.centre);
  archive.put("radiometry_spread", radiometry.spread);
  put_gaussians(archive, "radiometry_", radiometry.density);
}

RobustModel get_robust(const Archive& archive, const TrainedModel& model) {
  const int d = model.projection.dimensions();
  const Vector typicality = archive.vector("typicality", 2);
  const Vector calibration = archive.vector("calibration", 3);
  const auto& bands = archive.get<std::int64_t>("radiometry_bands", {Archive::kAnySize});
  archive.require(
      !bands.empty() && std::ranges::min(bands) >= 0 && std::ranges::max(bands) < model.projection.bands(),
      "radiometry_bands");
  archive.require(archive.scalar<double>("spatial_weight") > 0, "spatial_weight");
  archive.require(typicality[1] > 0, "typicality");
  const Vector densities = archive.vector("square_log_densities", Archive::kAnySize);
  const Squares squares{archive.matrix("square_sums", packed_size(d), densities.size()), densities};
  archive.require((squares.pixels().array() > 0).all(), "square_sums");
  return {.gaussians = get_gaussians(archive, "gaussian_", model.classes(), d),
          .spatial_weight = archive.scalar<double>("spatial_weight"),
          .reference = archive.matrix("reference_covariance", d, d),
          .typicality = {typicality[0], typicality[1], squares},
          .calibration = {calibration[0], {calibration[1], calibration[2]}},
          .held_out_accuracy = archive.scalar<double>("held_out_accuracy"),
          .radiometry = {{bands.begin(), bands.end()},
                         archive.vector("radiometry_centre", count(bands)),
                         get_positive(archive, "radiometry_spread", count(bands)),
                         get_gaussians(archive, "radiometry_", 1, count(bands))}};
}

void put_mixture(Archive& archive, const Mixture& mixture) {
  std::vector<std::int64_t> owners;
  std::vector<double> weights;
  std::vector<Niw> priors;
  std::vector<Niw> posteriors;
  for (const Component& component : mixture.components) {
    owners.push_back(component.owner);
    weights.push_back(component.weight);
    priors.push_back(component.prior);
    posteriors.push_back(component.posterior);
  }
  archive.put("gaussian_class", owners);
  archive.put("gaussian_weight", weights);
  put_niws(archive, "prior_", priors);
  put_niws(archive, "", posteriors);
  archive.put("pi", mixture.shares);
  archive.put("field", mixture.field);
  archive.put("Lambda", mixture.interactions);
  archive.put_scalar("likelihood_weight", mixture.likelihood_weight);
  archive.put_scalar("share_prior", mixture.share_prior);
}

Mixture get_mixture(const Archive& archive, const Legend& legend, int dimensions) {
  const int classes = count(legend);
  Mixture mixture{.known_classes = static_cast<int>(std::ranges::count(legend, false, &LandClass::is_new)),
                  .shares = get_positive(archive, "pi", classes),
                  .field = archive.vector("field", classes),
                  .interactions = get_interactions(archive, classes),
                  .likelihood_weight = archive.scalar<double>("likelihood_weight"),
                  .share_prior = archive.scalar<double>("share_prior")};
  archive.require(mixture.likelihood_weight > 0, "likelihood_weight");
  const std::vector<int> owners = get_owners(archive, "gaussian_class", classes);
  const Vector weights = get_positive(archive, "gaussian_weight", count(owners));
  const std::vector<Niw> priors = get_niws(archive, "prior_", count(owners), dimensions);
  const std::vector<Niw> posteriors = get_niws(archive, "", count(owners), dimensions);
  for (int g = 0; g < count(owners); ++g)
    mixture.components.push_back({owners[g], weights[g], priors[g], posteriors[g]});
  archive.require(!mixture.live_components().empty(), "b");
  return mixture;
}

}  // namespace

Archive to_archive(const TrainedModel& model) {
  Archive archive(kModelFormat.name, kModelFormat.version);
  archive.put("band_names", model.band_names);
  archive.put("band_quantiles", model.band_quantiles);
  put_projection(archive, model.projection);
  put_legend(archive, model.legend);
  archive.put("pixels", model.pixels);
  put_niws(archive, "", model.posteriors);
  archive.put("Lambda", model.interactions);
  archive.put_scalar("lambda", model.uniform_interaction);
  archive.put_scalar("rho", model.rho);
  archive.put_scalar<std::string>("preset", name_of(model.preset(), kPresetNames));
  if (model.robust) put_robust(archive, *model.robust);
  return archive;
}

TrainedModel model_from(const Archive& archive) {
  archive.expect(kModelFormat.name, kModelFormat.version);
  TrainedModel model{.projection = get_projection(archive), .legend = get_legend(archive)};
  model.band_names = archive.get<std::string>("band_names", {model.projection.bands()});
  model.band_quantiles = archive.matrix("band_quantiles", model.projection.bands(), count(kBandQuantiles));
  model.pixels = archive.get<std::int64_t>("pixels", {model.classes()});
  archive.require(std::ranges::min(model.pixels) > 0, "pixels");
  model.posteriors = get_niws(archive, "", model.classes(), model.projection.dimensions());
  model.interactions = get_interactions(archive, model.classes());
  model.uniform_interaction = archive.scalar<double>("lambda");
  model.rho = archive.scalar<double>("rho");
  if (archive.scalar<std::string>("preset") == "robust") model.robust = get_robust(archive, model);
  return model;
}

Archive to_archive(const Fit& fit, const Format& format) {
  Archive archive(format.name, format.version);
  put_legend(archive, fit.legend);
  put_projection(archive, fit.projection);
  archive.put_scalar<std::int64_t>("aligned", fit.alignment.applied ? 1 : 0);
  archive.put_scalar("alignment_evidence", fit.alignment.evidence);
  archive.put("gain", fit.alignment.gain);
  archive.put("offset", fit.alignment.offset);
  put_mixture(archive, fit.ascent.mixture);
  archive.put("elbo", fit.ascent.elbo);
  archive.put_scalar("pair_energy", fit.ascent.pair_energy);
  archive.put_scalar("cell_updates", fit.ascent.cell_updates);
  archive.put_scalar<std::int64_t>("next_is_full", fit.ascent.next_is_full ? 1 : 0);
  archive.put_scalar<std::int64_t>("converged", fit.ascent.converged ? 1 : 0);
  return archive;
}

Fit fit_from(const Archive& archive, const Format& format) {
  archive.expect(format.name, format.version);
  const auto flag = [&](const char* name) { return archive.scalar<std::int64_t>(name) != 0; };
  Fit fit{.legend = get_legend(archive), .projection = get_projection(archive)};
  fit.alignment = {flag("aligned"), archive.scalar<double>("alignment_evidence"),
                   archive.vector("gain", fit.projection.bands()),
                   archive.vector("offset", fit.projection.bands())};
  fit.ascent = {.mixture = get_mixture(archive, fit.legend, fit.projection.dimensions()),
                .pair_energy = archive.scalar<double>("pair_energy"),
                .elbo = archive.get<double>("elbo", {Archive::kAnySize}),
                .cell_updates = archive.scalar<std::int64_t>("cell_updates"),
                .next_is_full = flag("next_is_full"),
                .converged = flag("converged")};
  archive.require(fit.ascent.next_is_full || !fit.ascent.elbo.empty(), "elbo");
  return fit;
}

}  // namespace potters
