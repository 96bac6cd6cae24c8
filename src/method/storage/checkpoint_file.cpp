#include "method/storage/checkpoint_file.hpp"

#include <algorithm>
#include <cctype>

#include "base/core/numbers.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"
#include "method/storage/model_parts.hpp"
#include "method/storage/robust_parts.hpp"

namespace potters {
namespace {

void put_guidance(Archive& archive, const Guidance& guidance) {
  const Calibration& calibration = guidance.calibration;
  archive.put_scalar("guidance_pixels", guidance.pixels);
  archive.put_scalar("guidance_trust", guidance.trust);
  archive.put_scalar("guidance_forest_weight", guidance.forest_weight);
  archive.put_scalar<std::int64_t>("guidance_regional", guidance.regional ? 1 : 0);
  archive.put_scalar("guidance_accuracy", guidance.held_out_accuracy);
  archive.put("guidance_calibration",
              std::vector{calibration.intercept, calibration.slopes[0], calibration.slopes[1]});
}

Guidance get_guidance(const Archive& archive) {
  const Vector calibration = archive.vector("guidance_calibration", 3);
  return {archive.scalar<std::int64_t>("guidance_pixels"),  archive.scalar<double>("guidance_trust"),
          archive.scalar<double>("guidance_forest_weight"), archive.scalar<std::int64_t>("guidance_regional") != 0,
          archive.scalar<double>("guidance_accuracy"),      {calibration[0], {calibration[1], calibration[2]}}};
}

/// Versions 1 and 2 were written only between sweeps. In version 1 every pixel had all bands, there were no zones,
/// and the default preset swept over features: its posterior so far now gives the evidence.
void complete_old_checkpoint(const Archive& archive, CheckpointHeader& header) {
  Fit& fit = header.fit.emplace(get_fit(archive));
  const bool robust = header.identity.settings["--preset"] == "robust";
  header.has_responsibilities = true;
  header.predates_training = robust;
  header.identity.settings["--prior"] = "none";
  fit.ascent.next_is_full |= robust;  // The evidence is made anew, so the ELBO must be summed anew.
  if (archive.scalar<std::int64_t>("format_version") > 1) return;
  header.identity.complete_pixels = true;
  header.identity.settings.try_emplace("--target-labels", "none");
  if (robust) fit.zoning = {{fit.alignment}};
}

/// The first checkpoints with a prior knew its image by the files' times, and its map by a checksum that hung on
/// how that was read. What still holds of those is kept.
void restate_prior(std::map<std::string, std::string>& settings) {
  const auto map = settings.extract("the map of --prior");
  if (map) settings["the pixels of --prior"] = map.mapped().substr(0, map.mapped().find(' '));
  const auto prior = settings.find("--prior");
  if (prior == settings.end()) return;
  for (const auto& [ending, image] : {std::pair(" and no image", "none"), {" and the image files ", "given"}}) {
    const std::size_t place = prior->second.rfind(ending);
    if (place == std::string::npos || prior->second.ends_with(']')) continue;
    prior->second.erase(place);
    settings["--prior-image"] = image;
  }
}

}  // namespace

Archive to_archive(const CheckpointHeader& header) {
  Archive archive(kCheckpointFormat.name, kCheckpointFormat.version);
  const RunIdentity& identity = header.identity;
  archive.put_scalar("model_checksum", static_cast<std::int64_t>(identity.model));
  archive.put_scalar("image_checksum", static_cast<std::int64_t>(identity.pixels));
  archive.put_scalar("image_stamp", static_cast<std::int64_t>(identity.image_files));
  archive.put_scalar("training_stamp", static_cast<std::int64_t>(identity.training_files));
  archive.put_scalar<std::int64_t>("complete_pixels", identity.complete_pixels ? 1 : 0);
  std::vector<std::string> options;
  std::vector<std::string> values;
  for (const auto& [option, value] : identity.settings) {
    options.push_back(option);
    values.push_back(value);
  }
  archive.put("setting_names", options);
  archive.put("setting_values", values);
  archive.put_scalar("tile_folder", header.tile_folder);
  archive.put("warnings", header.warnings);
  archive.put_scalar<std::int64_t>("has_responsibilities", header.has_responsibilities ? 1 : 0);
  if (!header.fit) return archive;

  put_fit(archive, *header.fit);
  archive.put_scalar("fit_step", static_cast<std::int64_t>(header.fit->step));
  archive.put_scalar<std::int64_t>("fit_passes", header.fit->passes);
  if (header.fit->guidance) put_guidance(archive, *header.fit->guidance);
  return archive;
}

CheckpointHeader checkpoint_from(const Archive& archive) {
  archive.expect(kCheckpointFormat.name, kCheckpointFormat.version);
  const auto checksum = [&](const char* name) {
    return static_cast<std::uint64_t>(archive.scalar<std::int64_t>(name));
  };
  CheckpointHeader header{{checksum("model_checksum"), checksum("image_checksum")}};
  RunIdentity& identity = header.identity;
  const auto& options = archive.get<std::string>("setting_names", {kAny});
  const auto& values = archive.get<std::string>("setting_values", {count(options)});
  for (int i = 0; i < count(options); ++i) identity.settings[options[i]] = values[i];
  restate_prior(identity.settings);
  if (archive.scalar<std::int64_t>("format_version") < 3) {
    complete_old_checkpoint(archive, header);
    return header;
  }

  identity.image_files = checksum("image_stamp");
  identity.training_files = checksum("training_stamp");
  identity.complete_pixels = checksum("complete_pixels") != 0;
  header.tile_folder = archive.scalar<std::string>("tile_folder");
  archive.require(std::ranges::all_of(header.tile_folder, [](unsigned char c) { return std::isxdigit(c) != 0; }),
                  "tile_folder");
  header.warnings = archive.get<std::string>("warnings", {kAny});
  header.has_responsibilities = checksum("has_responsibilities") != 0;
  if (!header.has_responsibilities && !archive.has("fit_step")) return header;

  Fit& fit = header.fit.emplace(get_fit(archive));
  fit.step = get_integers<Fit::Step>(archive, "fit_step", {}, 0, static_cast<int>(Fit::Step::posterior)).front();
  fit.passes = get_integers<int>(archive, "fit_passes", {}, 0, 1000).front();
  if (archive.has("guidance_pixels")) fit.guidance = get_guidance(archive);
  return header;
}

CheckpointHeader load_checkpoint(const Communicator& comm, const fs::path& path) {
  CheckpointHeader header;
  Buffer<std::byte> for_others;
  comm.on_root([&] {
    Archive archive = load_archive(path);
    header = checkpoint_from(archive);
    if (archive.has("zone_gain") && header.fit) {
      const Zoning& whole = header.fit->zoning;
      Zoning first{{whole.zones.front()}};
      if (!whole.second_views.empty()) first.second_views = {whole.second_views.front()};
      put_zoning(archive, first);
    }
    for_others = archive.packed();
  });
  comm.broadcast(for_others, 0);
  return comm.is_root() ? header : checkpoint_from(Archive::unpacked(for_others));
}

}  // namespace potters
