#include "app/jobs/target_maps.hpp"

#include <fmt/format.h>

#include <fmt/ranges.h>
#include <cmath>

#include "base/core/checksum.hpp"
#include "base/core/numbers.hpp"
#include "base/parallel/stretches.hpp"
#include "method/lattice/class_probabilities.hpp"
#include "potters/error.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

enum NoteBand { kZoneBand, kObservedBand, kNoveltyBand, kNoteBands };

// The last digits of an estimate of doubt are noise, and would be most of a map's bytes.
constexpr float kEntropyStep = 0.05F;
constexpr float kNoveltyStep = 0.05F;

/// A plane of notes, or one note for all pixels, as a band's values.
template <typename Value>
void fill_band(std::span<float> band, const std::vector<Value>& notes, float step, float offset = 0) {
  const auto value_of = [=](Value note) { return step * static_cast<float>(note) + offset; };
  if (notes.size() == 1) return std::fill(band.begin(), band.end(), value_of(notes.front()));
  std::ranges::transform(notes, band.begin(), value_of);
}

void add_note_layers(MapSource& source, int zones, int bands) {
  source.further_layers = {RasterLayer::of_numbers("zones.tif", "zone", zones),
                           RasterLayer::of_numbers("observed.tif", "bands that are data", bands),
                           RasterLayer::of_fractions("novelty.tif", {"novelty"})};
  for (int z = 0; z < zones; ++z)
    source.further_layers[kZoneBand].categories.push_back({z + 1, fmt::format("zone {}", z + 1), zone_colour(z)});
  source.further_pictures = {
      {"zones", [](const Patch& notes) { return zone_picture(notes, kZoneBand); }},
      {"observed",
       [=](const Patch& notes) { return fraction_picture(notes, kObservedBand, static_cast<float>(bands)); }},
      {"novelty", [](const Patch& notes) { return fraction_picture(notes, kNoveltyBand); }}};
}

/// The novelty in its steps, then each zone's pixels.
std::vector<PartialSum> sums_of_notes(const PixelNotes& notes, const Patch& patch) {
  int novelty = 0;
  for (int p = 0; p < patch.pixels(); ++p) novelty += patch.valid[p] * notes.novelty[p];
  std::map<int, int> zone_pixels;
  for (int p = 0; p < count(notes.zones); ++p)
    zone_pixels[notes.zones[p]] += notes.zones.size() == 1 ? patch.valid_pixels() : patch.valid[p];
  std::vector<PartialSum> sums{{0, novelty}};
  for (const auto& [zone, pixels] : zone_pixels) sums.push_back({1 + zone, pixels});
  return sums;
}

/// Adds the bands of change.tif and of the prior's classes.
void append_prior(Patch& patch, const PixelNotes& notes, const PriorMap& prior) {
  std::vector<float> plane(patch.pixels());
  std::ranges::transform(notes.change, plane.begin(), [](std::uint8_t steps) {
    return steps == PixelNotes::kNoPrior ? NAN : PixelNotes::kChangeStep * static_cast<float>(steps);
  });
  patch.append(plane);
  std::ranges::transform(prior.read(patch.window), plane.begin(), [&](int m) {
    return m == PriorMap::kNoClass ? NAN : static_cast<float>(prior.legend()[m].code);
  });
  patch.append(plane);
}

/// One band of a thumbnail, without the pixels that have no value in it.
Patch where_present(const Patch& thumbnail, int band, const std::function<float(float)>& value_of) {
  Patch own = Patch::like(thumbnail, 1);
  for (int p = 0; p < own.pixels(); ++p) {
    const float value = thumbnail.band(band)[p];
    if (std::isnan(value)) own.valid[p] = 0;
    own.values[p] = own.valid[p] != 0 ? value_of(value) : 0;
  }
  return own;
}

void add_prior_layers(MapSource& source, const Legend& legend) {
  source.further_layers.push_back(RasterLayer::of_fractions("change.tif", {"the prior does not hold"}));
  source.further_layers.push_back(RasterLayer::of_classes(kPriorClassesFile, "class of the prior", legend));
  source.further_pictures["change"] = [](const Patch& notes) {
    return fraction_picture(where_present(notes, kNoteBands, std::identity()), 0);
  };
  source.further_pictures["prior"] = [&legend](const Patch& notes) {
    const auto place = [&](float code) { return static_cast<float>(index_of_code(legend, std::lround(code))); };
    return class_picture(where_present(notes, kNoteBands + 1, place), 0, legend);
  };
}

TileMaps maps_of_tile(const Segmentation& done, const ClassProbabilities& probabilities, const TargetLabels* labels,
                      int t) {
  const Field& field = *done.field;
  if (!field.notes) return {.probabilities = probabilities.of_tile(t), .colours = field.previews[t]};
  const PixelNotes notes = field.notes->get(t);
  Buffer<float> doubt(notes.doubt.size());
  fill_band(doubt, notes.doubt, PixelNotes::kDoubtStep);
  TileMaps maps{.probabilities = probabilities.of_tile(t, doubt), .colours = field.previews[t]};
  Patch& patch = maps.further = Patch::like(maps.probabilities, kNoteBands);
  fill_band(patch.band(kZoneBand), notes.zones, 1, 1);
  fill_band(patch.band(kObservedBand), notes.observed, 1);
  std::ranges::transform(notes.novelty, patch.band(kNoveltyBand).begin(), [](std::uint8_t note) {
    constexpr auto kHalfSteps = 2 * PixelNotes::kNoveltyStep / kNoveltyStep;
    return kNoveltyStep * static_cast<float>((static_cast<int>(kHalfSteps * static_cast<float>(note)) + 1) >> 1);
  });
  if (done.prior) append_prior(patch, notes, *done.prior->map);
  if (labels != nullptr) {
    std::vector<float> labelled(patch.pixels());
    std::ranges::transform(labels->read(patch.window), labelled.begin(),
                           [](int code) { return code == kUnlabelled ? 0 : 1; });
    patch.append(labelled);
  }
  maps.sums = sums_of_notes(notes, patch);
  return maps;
}

/// The name under which the finished tiles are kept. A run may be resumed with other options for its maps.
std::string kept_name(const Run& run, const GeoGrid& grid, const Fit& fit) {
  const SegmentOptions& options = run.settings.options;
  const std::string shape =
      fmt::format("{} {} {} {} {} {}", fmt::join(options.write, ","), fit.ascent.elbo.size(), options.probabilities,
                  options.raw_probabilities, static_cast<int>(run.context.execution.layout), grid.describe());
  return fmt::format("maps-{:x}", Checksum().add(shape).add(class_labels(fit.legend)).value());
}

}  // namespace

std::function<Patch(const Patch&, const Window&)> image_preview(const Image& image, const TrainedModel& model) {
  return [&, shown = display_bands(image.band_names())](const Patch& bands, const Window& tile) {
    return preview_colours(bands, tile, image.extent(), shown, model.projection.centre);
  };
}

RunTally maps_stage(const Run& run, const GeoGrid& grid, const Segmentation& done, const TargetLabels* labels,
                    const fs::path& folder, MapArrays* arrays) {
  enter_stage("maps");
  const auto scope = run.context.timings.measure(Phase::write);
  const Stoppable stoppable(run.stop_flag);
  const Field& field = *done.field;
  const Fit& fit = done.fit;
  const ClassProbabilities probabilities(field.lattice, fit.ascent.mixture, done.calibration);
  MapSource source{grid,
                   field.lattice.partition(),
                   fit.legend,
                   [&](int t) { return maps_of_tile(done, probabilities, labels, t); },
                   static_cast<bool>(run.preview),
                   run.settings.options.probabilities};
  source.wanted = run.settings.options.write;
  source.entropy_step = field.notes && done.calibration ? kEntropyStep : 0;
  source.further_sums = 1 + count(fit.zoning.zones);
  if (field.notes) add_note_layers(source, count(fit.zoning.zones), run.image.bands());
  if (done.prior) add_prior_layers(source, done.prior->map->legend());
  if (labels != nullptr) {
    source.further_layers.push_back(RasterLayer::of_numbers("labelled.tif", "had a label", 1));
    source.further_layers.back().categories = {{1, "had a label", 0xd1603d}};
  }
  if (const fs::path& kept = run.checkpoints.tile_folder(); !kept.empty()) {
    const std::string name = kept_name(run, grid, fit);
    source.journal = {kept / name, run.checkpoints.is_eager()};
    source.digests = &run.checkpoints.tiles(name + "-digests");
  }

  RunTally tally{write_maps(run.context, source, folder, arrays)};
  tally.mean_novelty = PixelNotes::kNoveltyStep * ratio(tally.further_sums.front(), done.survey->valid_pixels());
  tally.zone_pixels.assign(tally.further_sums.begin() + 1, tally.further_sums.end());
  return tally;
}

}  // namespace potters
