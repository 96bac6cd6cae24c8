#include "products/audit/audit_page.hpp"

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/routing.hpp"
#include "geo/gdal/ground.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/records/tuning.hpp"
#include "products/maps/class_examples.hpp"
#include "products/maps/thumbnail.hpp"
#include "products/pages/html.hpp"
#include "products/pages/map_figures.hpp"
#include "products/pages/table.hpp"

namespace potters {

namespace {

bool is_suspect(const LabelAudit::Finding& finding) { return finding.suspicion > 0.5; }

std::string draw_whole(const Communicator& comm, const Image& image, const std::array<int, 3>& bands,
                       const Stretch& stretch) {
  Thumbnail thumbnail(image.extent(), kMapPixels, count(bands));
  const Partition tiles =
      tiles_to_read(comm, TileGrid(image.extent().width, image.extent().height, Execution().tile_size), image);
  const Pass pass("report", count(tiles.own()));
  comm.agree([&] {
    read_tiles(image, tiles.grid(), tiles.own(), 0, [&](int /*index*/, const Patch& patch) {
      Patch colours = Patch::like(patch, count(bands));
      for (int c = 0; c < count(bands); ++c)
        std::ranges::replace_copy_if(
            patch.band(bands[c]), colours.band(c).begin(), [](float value) { return std::isnan(value); },
            static_cast<float>(stretch.low[c]));
      Thumbnail::Picked picked;
      thumbnail.pick(colours.view(), picked);
      thumbnail.add(patch.window, picked);
      pass.advance();
    });
  });
  const auto drawn =
      gather_records_on_root<DrawnParts>(comm, {{0, thumbnail.parts(), colour_picture(thumbnail.row(), stretch)}});
  return comm.is_root() ? png_of(thumbnail.join(drawn)) : "";
}

std::string suspects_section(const GeoGrid& grid, const Legend& legend, const AuditPictures& pictures) {
  std::vector<std::pair<int, int>> places;
  std::string figures;
  for (const LabelAudit::Finding& own : pictures.shown) {
    places.emplace_back(own.pixel.x, own.pixel.y);
    const std::string caption =
        fmt::format("{}. Feature {}: labelled {}, looks like {}. Suspicion {:.2f}", places.size(), own.mark.id,
                    legend[own.mark.value].label(), legend[own.likeliest].label(), own.suspicion);
    figures += html::figure(
        html::block("map", html::drawn_image(pictures.cuts[places.size() - 1], "The image around it")), caption);
  }
  if (places.empty()) return html::paragraph("The image favours another class for none.");
  const MapFigures maps({.width = grid.width, .height = grid.height, .width_metres = Ground(grid).width()});
  return maps.numbered(pictures.whole, places, "Where they lie") + html::gallery("places", figures);
}

std::string pairs_section(const AuditResult& result) {
  if (result.pairs.empty())
    return html::paragraph(fmt::format("None, among the classes with {} labels or more.", tuning::kLeastPlots));
  Table table{{{"Class", "And class", "Taken for each other"}}};
  for (const ConfusedPair& pair : result.pairs)
    table.rows.push_back({pair.first, pair.second, percent(pair.confusion)});
  return html::paragraph(
             "Guessing would give 50%. A suspect label within such a pair may well be right. Merge the two, or add "
             "an image of another season.") +
         table.html();
}

std::string classes_section(const Legend& legend, const LabelAudit& audit) {
  std::vector<int> suspects(legend.size());
  for (const LabelAudit::Finding& finding : audit.findings)
    suspects[finding.mark.value] += is_suspect(finding) ? 1 : 0;
  Table table{{{"Class", "Labels on the image", "Suspect"}}};
  std::vector<std::string> colours;
  for (int k = 0; k < count(legend); ++k) {
    table.rows.push_back({legend[k].label(), fmt::to_string(audit.plots[k]),
                          audit.plots[k] < 2 ? "not judged" : fmt::to_string(suspects[k])});
    colours.push_back(colour_text(legend[k].colour));
  }
  return table.html(colours);
}

}  // namespace

AuditPictures::AuditPictures(const Communicator& comm, const Image& image, const TrainedModel& model,
                             const LabelAudit& audit) {
  constexpr int kMostShown = 20;
  std::ranges::copy_if(audit.findings, std::back_inserter(shown),
                       [](const LabelAudit::Finding& own) { return own.likeliest != own.mark.value; });
  std::ranges::stable_sort(shown, std::greater{}, &LabelAudit::Finding::suspicion);
  shown.resize(std::min(count(shown), kMostShown));

  const std::array<int, 3> bands = display_bands(image.band_names());
  Stretch stretch;
  for (int c = 0; c < count(bands); ++c) {
    stretch.low[c] = model.band_quantiles(bands[c], kLow);
    stretch.high[c] = model.band_quantiles(bands[c], kHigh);
  }
  comm.on_root([&] {
    for (const LabelAudit::Finding& own : shown)
      cuts.push_back(
          png_of(ImageCut::picture(ImageCut::colours_around(image, own.pixel.x, own.pixel.y, bands), stretch)));
  });
  if (!shown.empty()) whole = draw_whole(comm, image, bands, stretch);
}

AuditResult audit_result(const LabelAudit& audit, const Legend& legend, std::int64_t labels) {
  AuditResult result{labels, count(audit.findings), std::ranges::count_if(audit.findings, is_suspect)};
  for (const auto& [first, second, confusion] : audit.pairs)
    result.pairs.push_back({legend[first].label(), legend[second].label(), confusion});
  return result;
}

Json audit_json(const AuditResult& result) {
  Json pairs = Json::array();
  for (const auto& [first, second, confusion] : result.pairs)
    pairs.push_back({{"first", first}, {"second", second}, {"confusion", confusion}});
  return {{"labels", result.labels}, {"judged", result.judged}, {"suspect", result.suspect}, {"pairs", pairs}};
}

std::string audit_page(const std::string& labels, const GeoGrid& grid, const Legend& legend,
                       const LabelAudit& audit, const AuditResult& result, const AuditPictures& pictures,
                       const std::vector<std::string>& warnings) {
  std::string body = html::verdict(
      {fmt::format("The image strongly contradicts {} of the {} labels that could be judged.", result.suspect,
                   result.judged),
       "Each was judged by learners that had not seen it. Sort labels.gpkg by `suspicion`, and check from the top. "
       "An odd place with the right label ranks high too, so do not delete any unseen."},
      ratio(result.suspect, result.judged) > tuning::kWrongLabels);
  if (result.judged < result.labels)
    body += html::paragraph(fmt::format("Not judged: {}, with no class, on no valid pixel, or alone in a class.",
                                        result.labels - result.judged));
  body += html::section("Warnings", html::list(warnings));
  body += html::section("The most suspect", suspects_section(grid, legend, pictures));
  body += html::section("Classes that cannot be told apart", pairs_section(result));
  body += html::section("By class", classes_section(legend, audit));
  return html::page("Audit of " + fs::path(without_secrets(labels)).filename().string(), body);
}

}  // namespace potters
