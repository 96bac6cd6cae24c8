#include "app/jobs/target_maps.hpp"

#include <fmt/format.h>

#include <cmath>
#include <mutex>

#include "base/core/numbers.hpp"
#include "method/lattice/class_probabilities.hpp"
#include "potters/error.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

enum NoteBand { kZoneBand, kObservedBand, kNoveltyBand, kNoteBands };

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

/// Red, green and blue. A gap takes the external image's mean.
Patch display_colours(const Patch& bands, const std::array<int, 3>& shown, const Vector& centre) {
  Patch colours(bands.window, 3);
  colours.valid = bands.valid;
  for (int i = 0; i < 3; ++i) {
    const auto usual = static_cast<float>(centre[shown[i]]);
    std::ranges::transform(bands.band(shown[i]), colours.band(i).begin(),
                           [=](float value) { return std::isnan(value) ? usual : value; });
  }
  return colours;
}

}  // namespace

MapTally write_target_maps(Context& context, const Image& image, const TrainedModel& model,
                           const Settings& settings, const Segmenter& segmenter, const Fit& fit,
                           const fs::path& folder, MapArrays* arrays) {
  const auto scope = context.timings.measure(Phase::write);
  const Lattice& lattice = segmenter.lattice();
  const ClassProbabilities probabilities(lattice, fit.ascent.mixture, segmenter.calibration(), model.has_forest());
  std::vector<std::int64_t> sums(fit.zoning.zones.size() +
                                 1);  // Each zone's pixels, then the novelty in its steps.
  std::mutex mutex;

  const auto of_tile = [&](int t) {
    if (stop_requested()) throw Error(Status::interrupted, "stopped while writing the maps");
    if (!fit.stores_evidence()) return TileMaps{probabilities.of_tile(t)};
    const PixelNotes notes = segmenter.notes(t);
    const int pixels = count(notes.doubt);
    Buffer<float> doubt(pixels);
    fill_band(doubt, notes.doubt, PixelNotes::kDoubtStep);
    TileMaps maps{probabilities.of_tile(t, doubt)};
    Patch& patch = maps.further = Patch::like(maps.probabilities, kNoteBands);
    fill_band(patch.band(kZoneBand), notes.zones, 1, 1);
    fill_band(patch.band(kObservedBand), notes.observed, 1);
    fill_band(patch.band(kNoveltyBand), notes.novelty, PixelNotes::kNoveltyStep);
    if (segmenter.labels() != nullptr) {
      std::vector<float> labelled(pixels);
      std::ranges::transform(segmenter.labels()->read(patch.window), labelled.begin(),
                             [](int code) { return code == kUnlabelled ? 0 : 1; });
      patch.append(labelled);
    }

    int novelty = 0;
    for (int p = 0; p < pixels; ++p) novelty += patch.valid[p] * notes.novelty[p];
    const int valid = patch.valid_pixels();
    const std::lock_guard lock(mutex);
    sums.back() += novelty;
    for (int p = 0; p < count(notes.zones); ++p)
      sums[notes.zones[p]] += notes.zones.size() == 1 ? valid : patch.valid[p];
    return maps;
  };
  const std::array<int, 3> shown = display_bands(image.band_names());
  const auto colours = [&](const Window& window, std::span<const int> places) {
    return display_colours(segmenter.survey().gather(window, places), shown, fit.projection.centre);
  };

  MapSource source{image.grid(), lattice.partition(), fit.legend, of_tile, colours, settings.options.probabilities};
  if (fit.stores_evidence()) add_note_layers(source, count(fit.zoning.zones), image.bands());
  if (segmenter.labels() != nullptr) {
    source.further_layers.push_back(RasterLayer::of_numbers("labelled.tif", "had a label", 1));
    source.further_layers.back().categories = {{1, "had a label", 0xd1603d}};
  }
  MapTally tally = write_maps(context, source, folder, arrays);
  context.comm.sum(sums);
  tally.mean_novelty = PixelNotes::kNoveltyStep * ratio(sums.back(), segmenter.survey().valid_pixels());
  tally.zone_pixels.assign(sums.begin(), sums.end() - 1);
  return tally;
}

}  // namespace potters
