#include "method/storage/model_file.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "method/records/option_names.hpp"
#include "method/storage/model_parts.hpp"
#include "method/storage/robust_parts.hpp"

namespace potters {
namespace {

void put_components(Archive& archive, const Mixture& mixture) {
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
}

void put_mixture(Archive& archive, const Mixture& mixture) {
  if (!mixture.components.empty()) put_components(archive, mixture);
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
  if (dimensions == 0) return mixture;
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
  // The oldest version that holds it all.
  Archive archive(kModelFormat.name, !model.robust ? 1 : model.layers().empty() ? 2 : kModelFormat.version);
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
  model.fingerprint = archive.fingerprint();
  return model;
}

Archive to_archive(const Fit& fit) {
  Archive archive(kPosteriorFormat.name, fit.zoning.zones.empty() ? 1 : kPosteriorFormat.version);
  put_fit(archive, fit);
  return archive;
}

Fit posterior_from(const Archive& archive) {
  archive.expect(kPosteriorFormat.name, kPosteriorFormat.version);
  archive.require(archive.has("pca_weights"), "pca_weights");
  return get_fit(archive);
}

void put_fit(Archive& archive, const Fit& fit) {
  if (!fit.zoning.zones.empty()) {
    put_zoning(archive, fit.zoning);
    archive.put_scalar("disagreement", fit.disagreement);
    archive.put("forest_classes", std::vector<std::int64_t>(fit.forest_classes.begin(), fit.forest_classes.end()));
  }
  put_legend(archive, fit.legend);
  if (fit.has_gaussians()) put_projection(archive, fit.projection);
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
}

Fit get_fit(const Archive& archive) {
  const auto flag = [&](const char* name) { return archive.scalar<std::int64_t>(name) != 0; };
  Fit fit{.legend = get_legend(archive),
          .projection = archive.has("pca_weights") ? get_projection(archive) : Projection()};
  fit.alignment = {flag("aligned"), archive.scalar<double>("alignment_evidence"),
                   archive.vector("gain", fit.projection.bands()),
                   archive.vector("offset", fit.projection.bands())};
  fit.ascent = {.mixture = get_mixture(archive, fit.legend, fit.projection.dimensions()),
                .pair_energy = archive.scalar<double>("pair_energy"),
                .elbo = archive.get<double>("elbo", {Archive::kAnySize}),
                .cell_updates = archive.scalar<std::int64_t>("cell_updates"),
                .next_is_full = flag("next_is_full"),
                .converged = flag("converged")};
  if (archive.has("zone_gain")) {
    fit.zoning = get_zoning(archive, fit.projection.bands());
    if (archive.has("disagreement")) fit.disagreement = archive.scalar<double>("disagreement");
    fit.forest_classes =
        get_integers<int>(archive, "forest_classes", {Archive::kAnySize}, -1, count(fit.legend) - 1);
  }
  archive.require(fit.ascent.next_is_full || !fit.ascent.elbo.empty(), "elbo");
  return fit;
}

}  // namespace potters
