#include "method/storage/robust_parts.hpp"

#include <algorithm>
#include <numeric>

#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "method/kernel/texture.hpp"
#include "method/storage/forest_parts.hpp"
#include "method/storage/model_parts.hpp"

namespace potters {
namespace {

void put_alignments(Archive& archive, const std::string& prefix, const std::vector<Alignment>& alignments,
                    int bands) {
  Matrix gains(alignments.size(), bands);
  Matrix offsets(alignments.size(), bands);
  std::vector<std::int64_t> applied;
  std::vector<double> evidence;
  for (int i = 0; i < count(alignments); ++i) {
    gains.row(i) = alignments[i].gain;
    offsets.row(i) = alignments[i].offset;
    applied.push_back(alignments[i].applied ? 1 : 0);
    evidence.push_back(alignments[i].evidence);
  }
  archive.put(prefix + "gain", gains);
  archive.put(prefix + "offset", offsets);
  archive.put(prefix + "aligned", applied);
  archive.put(prefix + "evidence", evidence);
}

std::vector<Alignment> get_alignments(const Archive& archive, const std::string& prefix, int bands) {
  const Matrix gains = archive.matrix(prefix + "gain", kAny, bands);
  archive.require((gains.array() > 0).all(), prefix + "gain");
  const Matrix offsets = archive.matrix(prefix + "offset", gains.rows(), bands);
  const auto applied = get_integers<int>(archive, prefix + "aligned", {gains.rows()}, 0, 1);
  const Vector evidence = archive.vector(prefix + "evidence", gains.rows());
  std::vector<Alignment> alignments;
  for (int i = 0; i < gains.rows(); ++i)
    alignments.push_back({applied[i] != 0, evidence[i], gains.row(i), offsets.row(i)});
  return alignments;
}

void put_forest(Archive& archive, const RobustModel& robust) {
  archive.put("input_band_loadings", robust.descriptor.band_loadings);
  archive.put_scalar<std::int64_t>("input_textured", robust.descriptor.textured);
  archive.put("input_centre", robust.descriptor.centre);
  archive.put("input_scale", robust.descriptor.scale);
  const Examples& examples = robust.examples;
  put_integers(archive, "example_inputs", examples.rows, {examples.size(), examples.inputs});
  put_integers(archive, "example_class", examples.classes);
  archive.put("example_weight", examples.weights);

  put_trees(archive, "", robust.forest);
  archive.put_scalar("forest_weight", robust.forest_weight);
}

void get_forest(const Archive& archive, int dimensions, int classes, RobustModel& robust) {
  Descriptor& descriptor = robust.descriptor;
  descriptor.band_loadings = archive.matrix("input_band_loadings", kAny, dimensions);
  descriptor.textured = get_integers<int>(archive, "input_textured", {}, 0, dimensions).front();
  const std::int64_t inputs = dimensions + descriptor.band_loadings.rows() + kTextureBands * descriptor.textured;
  archive.require(inputs <= 256, "input_band_loadings");
  descriptor.centre = archive.vector("input_centre", inputs);
  descriptor.scale = get_positive(archive, "input_scale", inputs);
  const std::vector<double> weights = to_std(get_positive(archive, "example_weight", kAny));
  robust.examples = {descriptor.inputs(),
                     get_integers<std::int8_t>(archive, "example_inputs", {count(weights), inputs}, -127, 127),
                     get_integers<int>(archive, "example_class", {count(weights)}, 0, classes - 1), weights};

  robust.forest = get_trees(archive, "", classes, descriptor.inputs());
  robust.forest_weight = archive.scalar<double>("forest_weight");
  archive.require(robust.forest_weight >= 0 && robust.forest_weight <= 1, "forest_weight");
}

void put_version_2(Archive& archive, const RobustModel& robust) {
  archive.put_scalar("tails", robust.tails);
  archive.put_scalar("pixel_size", robust.pixel_size);
  archive.put_scalar("coverage", robust.coverage);
  archive.put("band_covariance", robust.band_covariance);
  if (robust.radiometry.band_means.size() > 0) {
    archive.put("radiometry_band_means", robust.radiometry.band_means);
    archive.put("radiometry_band_variances", robust.radiometry.band_variances);
  }
  put_alignments(archive, "scene_", robust.radiometry.scenes, static_cast<int>(robust.band_covariance.rows()));
  archive.put_scalar<std::int64_t>("unlabelled_kinds", robust.unlabelled_kinds());
  if (robust.unlabelled_kinds() > 0) put_gaussians(archive, "unlabelled_", robust.unlabelled);
  if ((robust.kind_support.array() < 1).any()) archive.put("unlabelled_support", robust.kind_support);
  put_forest(archive, robust);
}

/// It has plain Gaussians and no forest, and was calibrated to be run so.
void complete_version_1(RobustModel& robust) {
  robust.share_power = 0.7;
  robust.trust = 10;
  robust.tolerance = 1e-3;
  robust.calibration.radius = 3;
  robust.calibration.tempered = true;
}

void get_version_2(const Archive& archive, const TrainedModel& model, RobustModel& robust) {
  const int bands = model.projection.bands();
  const int dimensions = model.projection.dimensions();
  robust.tails = archive.scalar<double>("tails");
  archive.require(robust.tails >= 1, "tails");
  robust.pixel_size = archive.scalar<double>("pixel_size");
  robust.coverage = archive.scalar<double>("coverage");
  robust.band_covariance = archive.matrix("band_covariance", bands, bands);
  Radiometry& radiometry = robust.radiometry;
  if (archive.has("radiometry_band_means")) {
    radiometry.band_means = archive.matrix("radiometry_band_means", bands, count(radiometry.density));
    radiometry.band_variances = archive.matrix("radiometry_band_variances", bands, count(radiometry.density));
  }
  radiometry.scenes = get_alignments(archive, "scene_", bands);
  const int kinds = get_integers<int>(archive, "unlabelled_kinds", {}, 0, kMaxClasses).front();
  if (kinds > 0) robust.unlabelled = get_gaussians(archive, "unlabelled_", kinds, dimensions);
  robust.kind_support =
      archive.has("unlabelled_support") ? get_positive(archive, "unlabelled_support", kinds) : Vector::Ones(kinds);
  get_forest(archive, dimensions, model.classes() + kinds, robust);
}

}  // namespace

void put_robust(Archive& archive, const RobustModel& robust) {
  put_gaussians(archive, "gaussian_", robust.gaussians);
  archive.put_scalar("spatial_weight", robust.spatial_weight);
  archive.put_scalar("held_out_accuracy", robust.held_out_accuracy);
  archive.put("reference_covariance", robust.reference);
  archive.put("typicality", std::vector{robust.typicality.low, robust.typicality.spread});
  archive.put("square_sums", robust.typicality.squares.sums);
  archive.put("square_log_densities", robust.typicality.squares.log_densities);
  const Calibration& calibration = robust.calibration;
  archive.put("calibration", std::vector{calibration.intercept, calibration.slopes[0], calibration.slopes[1]});
  const Radiometry& radiometry = robust.radiometry;
  put_integers(archive, "radiometry_bands", radiometry.bands);
  archive.put("radiometry_centre", radiometry.centre);
  archive.put("radiometry_spread", radiometry.spread);
  put_gaussians(archive, "radiometry_", radiometry.density);
  put_version_2(archive, robust);
  put_layers(archive, robust.layers);
}

RobustModel get_robust(const Archive& archive, const TrainedModel& model) {
  const int d = model.projection.dimensions();
  const Vector typicality = archive.vector("typicality", 2);
  const Vector calibration = archive.vector("calibration", 3);
  const auto bands = get_integers<int>(archive, "radiometry_bands", {kAny}, 0, model.projection.bands() - 1);
  archive.require(!bands.empty(), "radiometry_bands");
  archive.require(archive.scalar<double>("spatial_weight") > 0, "spatial_weight");
  archive.require(typicality[1] > 0, "typicality");
  const Vector densities = archive.vector("square_log_densities", Archive::kAnySize);
  const Squares squares{archive.matrix("square_sums", packed_size(d), densities.size()), densities};
  archive.require((squares.pixels().array() > 0).all(), "square_sums");
  RobustModel robust{.gaussians = get_gaussians(archive, "gaussian_", model.classes(), d),
                     .spatial_weight = archive.scalar<double>("spatial_weight"),
                     .reference = archive.matrix("reference_covariance", d, d),
                     .typicality = {typicality[0], typicality[1], squares},
                     .calibration = {calibration[0], {calibration[1], calibration[2]}},
                     .held_out_accuracy = archive.scalar<double>("held_out_accuracy"),
                     .radiometry = {bands, archive.vector("radiometry_centre", count(bands)),
                                    get_positive(archive, "radiometry_spread", count(bands)),
                                    get_gaussians(archive, "radiometry_", 1, count(bands))}};
  archive.scalar<std::int64_t>("format_version") >= 2 ? get_version_2(archive, model, robust)
                                                      : complete_version_1(robust);
  robust.layers = get_layers(archive, model.classes());
  return robust;
}

void put_zoning(Archive& archive, const Zoning& zoning) {
  put_alignments(archive, "zone_", zoning.zones, static_cast<int>(zoning.zones.front().gain.size()));
  archive.put_scalar<std::int64_t>("zone_cell_size", zoning.cell_size);
  std::vector<std::int64_t> runs;
  for (const auto& [place, cells] : zoning.districts) {
    for (auto first = cells.begin(); first != cells.end();) {
      const auto last = std::find_if(first, cells.end(), [&](int code) { return code != *first; });
      runs.insert(runs.end(), {place.first, place.second, *first, last - first});
      first = last;
    }
  }
  archive.put("zone_runs", runs, {count(runs) / 4, 4});
  if (zoning.second_views.empty()) return;

  std::vector<Alignment> alignments;
  std::vector<double> weights;
  std::vector<std::int64_t> fitted;
  for (const SecondView& view : zoning.second_views) {
    alignments.push_back(view.alignment);
    weights.push_back(view.weight);
    fitted.push_back(view.is_fitted ? 1 : 0);
  }
  put_alignments(archive, "second_view_", alignments, static_cast<int>(alignments.front().gain.size()));
  archive.put("second_view_weight", weights);
  archive.put("second_view_fitted", fitted);
}

Zoning get_zoning(const Archive& archive, int bands) {
  constexpr int kCells = Zoning::kDistrictCells * Zoning::kDistrictCells;
  Zoning zoning{get_alignments(archive, "zone_", bands),
                get_integers<int>(archive, "zone_cell_size", {}, 1, 1024).front()};
  archive.require(!zoning.zones.empty() && count(zoning.zones) <= Zoning::kMostZones, "zone_gain");
  const auto runs = get_integers<int>(archive, "zone_runs", {kAny, 4}, 0, 1 << 30);
  for (std::size_t i = 0; i < runs.size(); i += 4) {
    archive.require(runs[i + 2] / Zoning::kCodesOfZone < count(zoning.zones) && runs[i + 3] <= kCells, "zone_runs");
    std::vector<int>& cells = zoning.districts[{runs[i], runs[i + 1]}];
    cells.insert(cells.end(), runs[i + 3], runs[i + 2]);
  }
  for (const auto& [place, cells] : zoning.districts)
    archive.require(count(cells) == 1 || count(cells) == kCells, "zone_runs");
  if (!archive.has("second_view_weight")) return zoning;

  const std::vector<Alignment> alignments = get_alignments(archive, "second_view_", bands);
  const Vector weights = archive.vector("second_view_weight", count(alignments));
  const auto fitted = get_integers<int>(archive, "second_view_fitted", {count(alignments)}, 0, 1);
  archive.require(alignments.size() == zoning.zones.size() && weights.minCoeff() > 0 && weights.maxCoeff() <= 0.5,
                  "second_view_weight");
  for (int z = 0; z < count(alignments); ++z)
    zoning.second_views.push_back({alignments[z], weights[z], fitted[z] != 0});
  return zoning;
}

}  // namespace potters
