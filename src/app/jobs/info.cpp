#include "app/jobs/info.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/communicator.hpp"
#include "method/records/option_names.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/checkpoint_file.hpp"
#include "method/storage/model_file.hpp"
#include "potters/potters.hpp"
#include "products/maps/class_summary.hpp"
#include "products/pages/table.hpp"

namespace potters {
namespace {

Json describe_model(const TrainedModel& model) {
  Json info{{"preset", name_of(model.preset(), kPresetNames)},
            {"bands", model.band_names},
            {"components", model.projection.dimensions()},
            {"lambda", model.uniform_interaction},
            {"rho", model.rho}};
  if (model.robust)
    info.update(
        {{"spatial_weight", model.robust->spatial_weight}, {"held_out_accuracy", model.robust->held_out_accuracy}});
  for (int k = 0; k < model.classes(); ++k) {
    Json entry = describe_class(model.legend[k]);
    entry["pixels"] = model.pixels[k];
    entry["gaussians"] = model.robust ? std::ranges::count(model.robust->gaussians, k, &Gaussian::owner) : 1;
    entry["spectrum"] =
        describe_spectrum({1, model.posteriors[k].mean, model.posteriors[k].covariance()}, model.projection);
    info["classes"].push_back(entry);
  }
  info["interactions"] = matrix_rows(model.interactions);
  for (const LayerModel& layer : model.layers())
    info["layers"].push_back({{"name", layer.name},
                              {"categorical", layer.categorical},
                              {"bands", layer.bands},
                              {"weight", layer.weight}});
  return info;
}

Json describe_fit(const Fit& fit) {
  return {{"components", fit.projection.dimensions()},
          {"sweeps", fit.ascent.elbo.size()},
          {"converged", fit.ascent.converged},
          {"aligned", fit.alignment.applied},
          {"classes", describe_classes(fit)},
          {"interactions", matrix_rows(fit.ascent.mixture.interactions)},
          {"elbo", fit.ascent.elbo}};
}

/// One that was written before the fit has no classes yet.
Json describe_checkpoint(const CheckpointHeader& header) {
  return header.fit ? describe_fit(*header.fit)
                    : Json{{"sweeps", 0}, {"converged", false}, {"classes", Json::array()}};
}

std::string info_text(const Json& info) {
  std::string text;
  for (const auto& [key, value] : info.items()) {
    if (value.is_primitive())
      text += fmt::format("{:<18} {}\n", key, value.is_string() ? value.get<std::string>() : value.dump());
  }
  for (const Json& layer : info.value("layers", Json::array()))
    text += fmt::format("{:<18} {}, with the weight {:.2f}\n",
                        layer["categorical"] == true ? "categorical" : "ancillary",
                        layer["name"].get<std::string>(), layer["weight"].get<double>());
  Table classes{{{"Class", "Code", "Labelled pixels", "Gaussians"}}};
  Table interactions{{{"Λ"}}};
  for (int k = 0; k < count(info["classes"]); ++k) {
    const Json& entry = info["classes"][k];
    classes.rows.push_back({entry["name"], entry["code"].dump(),
                            entry.contains("pixels") ? entry["pixels"].dump() : "",
                            entry.value("gaussians", Json(0)).dump()});
    interactions.rows.front().push_back(entry["code"].dump());
    auto& row = interactions.rows.emplace_back(1, entry["name"]);
    for (const Json& value : info["interactions"][k]) row.push_back(fmt::format("{:.3f}", value.get<double>()));
  }
  return fmt::format("{}\n{}\n{}", text, classes.text(), interactions.text());
}

}  // namespace

Json describe_archive(const Archive& archive) {
  const std::string format = archive.has("format") ? archive.scalar<std::string>("format") : "";
  const Json contents = format == kPosteriorFormat.name    ? describe_fit(posterior_from(archive))
                        : format == kCheckpointFormat.name ? describe_checkpoint(checkpoint_from(archive))
                                                           : describe_model(model_from(archive));
  Json info{{"format", format},
            {"format_version", archive.scalar<std::int64_t>("format_version")},
            {"written_by", archive.scalar<std::string>("potters_version")}};
  info.update(contents);
  return info;
}

InfoResult info(const InfoJob& job) {
  const Communicator comm = Communicator::world();
  std::string text;
  comm.on_root([&] { text = json_text(describe_archive(load_archive(job.file))); });
  comm.broadcast(text, 0);
  const Json described = Json::parse(text);
  return {described["format"], described["format_version"], text, info_text(described)};
}

}  // namespace potters
