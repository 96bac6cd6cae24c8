#include "products/series/series_maps.hpp"

#include "base/core/numbers.hpp"
#include "base/pipeline/common_steps.hpp"
#include "method/kernel/blending.hpp"
#include "method/kernel/probabilities.hpp"

namespace potters {

namespace {

Plane<std::uint8_t> add_land(Pipeline& pipeline, const Belief& belief) {
  Step& step = pipeline.add("land");
  const auto land = step.makes<std::uint8_t>();
  step.on_strip = [=, notes = step.reads(belief.notes)](const Window& strip) {
    const float* years = notes(strip).band(Belief::kYears);
    std::transform(years, years + strip.area(), land(strip).values, [](float own) { return own > 0; });
  };
  return land;
}

Plane<float> add_honest_probabilities(Pipeline& pipeline, const Belief& belief) {
  constexpr float kStep = 0.01F;  // Finer steps would be noise, which does not compress.
  Step& step = pipeline.add("confidence of a year");
  const auto believed = step.reads(belief.probabilities);
  const auto all_notes = step.reads(belief.notes);
  const auto probabilities = step.makes(believed.bands());
  step.on_strip = [=, floors = std::vector(believed.bands(), 1e-6F),
                   &scratch = step.keeps<RunBuffer<float>>()](const Window& strip) {
    const ConstFloatRun notes = all_notes(strip);
    const FloatRun room = scratch.reshape(2, notes.pixels);
    const FloatRun doubt = room.some_bands(0, 1);
    find_likeliest(believed(strip), room.band(1), doubt.values);
    for (int p = 0; p < notes.pixels; ++p)
      doubt.values[p] = std::max(1.0F, doubt.values[p] * notes.band(Belief::kYears)[p] /
                                           std::max(notes.band(Belief::kSureness)[p], 1e-3F));
    take_logarithms(doubt, doubt);
    // The calibration has no slope on the responsibility, so any value from 0 to 1 will do for it.
    calibrate_probabilities(believed(strip),
                            {notes.band(Belief::kClass), notes.band(Belief::kSeen), doubt.values, floors, kStep},
                            Calibration(), probabilities(strip));
  };
  return probabilities;
}

Plane<float> add_filled(Pipeline& pipeline, const Belief& belief) {
  Step& step = pipeline.add("filled");
  const auto filled = step.makes();
  step.on_strip = [=, notes = step.reads(belief.notes)](const Window& strip) {
    const float* seen = notes(strip).band(Belief::kSeen);
    std::transform(seen, seen + strip.area(), filled(strip).values, [](float own) { return 1 - own; });
  };
  return filled;
}

/// One thread's pipeline for the two rasters of a history.
struct HistoryPainter {
  HistoryPainter(const BeliefStore& first, const std::vector<RasterLayer>& layers) {
    const Belief belief = first.add_source(pipeline);
    const Plane<std::uint8_t> land = add_land(pipeline, belief);
    for (int l = 0; const int note : {Belief::kLastChange, Belief::kChanges}) {
      add_painter(pipeline, {add_some_bands(pipeline, belief.notes, note), land}, layers[l], canvases[l]);
      ++l;
    }
  }
  HistoryPainter(const HistoryPainter&) = delete;
  HistoryPainter& operator=(const HistoryPainter&) = delete;

  Pipeline pipeline;
  std::array<std::vector<Canvas*>, 2> canvases;
};

}  // namespace

MapPlanes add_year_planes(Pipeline& pipeline, const BeliefStore& beliefs, const BeliefStore* before,
                          Plane<float> allowed) {
  const Belief belief = beliefs.add_source(pipeline);
  const ImagePlanes probabilities{add_honest_probabilities(pipeline, belief), add_land(pipeline, belief)};
  MapPlanes planes =
      add_ranks(pipeline, probabilities, add_some_bands(pipeline, belief.notes, Belief::kClass), allowed);
  planes.entropy = add_rounded_entropy(pipeline, planes);
  planes.filled = add_filled(pipeline, belief);
  if (before == nullptr) return planes;
  const Plane<float> earlier = before->add_source(pipeline).notes;
  planes.prior_classes = add_some_bands(pipeline, earlier, Belief::kClass);
  planes.change = add_rounded(pipeline, add_some_bands(pipeline, earlier, Belief::kNextChange), 0.01F, 1.005F);
  return planes;
}

Legend legend_of_years(const SeriesRecord& series) {
  Legend legend{{0, "no change", 0xeeeeee}};
  const int years = count(series.years);
  for (int y = 1; y < years; ++y)
    legend.push_back(
        {series.years[y].number, series.years[y].label(), ramp_colour(0.2 + 0.8 * ratio(y, years - 1))});
  return legend;
}

void write_history(Context& context, const GeoGrid& grid, const Partition& tiles, const BeliefStore& first,
                   const SeriesRecord& series, const fs::path& folder) {
  const std::vector layers{
      RasterLayer::of_classes(kLastChangeFile, "year of the last change", legend_of_years(series)),
      RasterLayer::of_counts(kChangesFile, {"changes of class"}, count(series.years) - 1)};
  Pool<HistoryPainter> painters([&] { return HistoryPainter(first, layers); });
  write_rasters(context.comm, grid, tiles, layers, context.execution.layout, folder,
                [&](int t, std::span<Canvas> canvases) {
                  const auto painter = painters.borrow();
                  painter->canvases = {std::vector{&canvases.front()}, std::vector{&canvases.back()}};
                  painter->pipeline.run(tiles.window(t), t);
                });
}

}  // namespace potters
