#include "app/registry/printed_results.hpp"

#include <fmt/format.h>

#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "base/files/json_file.hpp"
#include "products/audit/audit_page.hpp"
#include "products/pages/table.hpp"

namespace potters {

namespace {

Json map_json(const Map& map) {
  Json json{{"valid_pixels", map.valid_pixels}, {"sweeps", map.sweeps}, {"converged", map.converged}};
  for (const MappedClass& entry : map.classes)
    json["classes"].push_back(
        {{"code", entry.code}, {"name", entry.name}, {"new", entry.is_new}, {"pixels", entry.pixels}});
  json["accuracy"] = map.accuracy ? Json::parse(map.accuracy->json) : Json();
  return json;
}

Json hectares_json(const Hectares& hectares) {
  return {{"mapped", or_null(hectares.mapped)},
          {"estimated", or_null(hectares.estimated)},
          {"margin", or_null(hectares.margin)}};
}

}  // namespace

CommandResult printed(const Map& map) {
  Table table{{{"Class", "Code", "Pixels", "Share"}}};
  for (const MappedClass& entry : map.classes) {
    if (entry.is_new && entry.pixels == 0) continue;
    table.rows.push_back({entry.name, fmt::to_string(entry.code), fmt::to_string(entry.pixels),
                          percent(ratio(entry.pixels, map.valid_pixels))});
  }
  return {map.accuracy ? map.accuracy->text : table.text(), json_text(map_json(map))};
}

CommandResult printed(const SeriesResult& result, const SeriesJob& job) {
  Table table{{{"Year", "Filled", "Changed"}}};
  Json years = Json::array();
  for (const SeriesYear& year : result.years) {
    table.rows.push_back({year.name, percent(ratio(year.filled_pixels, year.map.valid_pixels)),
                          years.empty() ? "" : percent(year.changed_share)});
    years.push_back({{"name", year.name},
                     {"number", year.number},
                     {"filled_pixels", year.filled_pixels},
                     {"changed_share", year.changed_share},
                     {"map", map_json(year.map)}});
  }
  return {fmt::format("{}See {}\n", table.text(), (fs::path(job.out) / "report.html").string()),
          json_text({{"years", years}})};
}

CommandResult printed(const std::vector<Suggestion>& places, const SuggestJob& job) {
  Json listed = Json::array();
  for (const Suggestion& s : places) {
    listed.push_back({{"id", s.id},
                      {"row", s.row},
                      {"column", s.column},
                      {"guess", s.guess},
                      {"confidence", s.confidence},
                      {"reason", s.reason},
                      {"stratum", s.stratum},
                      {"weight", s.weight}});
  }
  return {
      fmt::format("Wrote {} places to {}. Put a class's name or code in {}, leave it empty where you cannot tell, "
                  "and pass the file to {}.\n",
                  places.size(), job.out,
                  fold(job.out).ends_with(".gpx") ? "each one's comment" : "the field \"class\"",
                  job.by_change || job.random || job.margin ? "`potters assess --truth` or `potters areas --truth`"
                                                            : "--target-labels"),
      json_text({{"places", listed}})};
}

CommandResult printed(const CalibrateResult& result, const CalibrateJob& job) {
  return {fmt::format("By {} points, weighted by area, {} is right, where the map claimed {}.\nWrote refitted "
                      "probabilities and {} sets to {}\n",
                      result.points, percent(result.accuracy), percent(result.mean_confidence_before),
                      percent(job.coverage), result.out),
          json_text({{"points", result.points},
                     {"accuracy", result.accuracy},
                     {"mean_confidence_before", result.mean_confidence_before},
                     {"out", result.out}})};
}

CommandResult printed(const AreasResult& result, const AreasJob& job) {
  Json rows = Json::array();
  for (const AreaRow& row : result.rows) {
    rows.push_back({{"region", row.region},
                    {"region_id", row.region_id},
                    {"name", row.name},
                    {"code", or_null(row.code)},
                    {"superclass", row.superclass},
                    {"pixels", row.pixels},
                    {"share", row.share},
                    {"truth_pixels", row.truth_pixels},
                    {"hectares", hectares_json(row.hectares)},
                    {"gain", hectares_json(row.gain)},
                    {"loss", hectares_json(row.loss)},
                    {"from", row.from},
                    {"from_code", or_null(row.from_code)},
                    {"changed", row.changed}});
  }
  return {job.out.empty() ? result.text
                          : fmt::format("Wrote the areas of {} region(s) to {}\n", result.regions, job.out),
          json_text({{"regions", result.regions}, {"rows", rows}})};
}

CommandResult printed(const SieveResult& result, const SieveJob& job) {
  return {fmt::format("Merged the patches of fewer than {} pixels, which changed {} pixels; see {}\n",
                      result.min_pixels, result.changed_pixels, (fs::path(job.out) / "report.html").string()),
          json_text({{"min_pixels", result.min_pixels},
                     {"changed_pixels", result.changed_pixels},
                     {"map", map_json(result.map)}})};
}

CommandResult printed(const PolygonsResult& result, const PolygonsJob& job) {
  return {fmt::format("Wrote {} polygons to {}\n", result.polygons, job.out),
          json_text({{"polygons", result.polygons}})};
}

CommandResult printed(const ParcelsResult& result, const ParcelsJob& job) {
  return {
      fmt::format("Wrote {} parcels to {}, of which {} lie on the map\n", result.parcels, job.out, result.mapped),
      json_text({{"parcels", result.parcels}, {"mapped", result.mapped}})};
}

CommandResult printed(const AuditResult& result, const AuditJob& job) {
  return {fmt::format("Judged {} of {} labels, and the image strongly contradicts {}; see {}\n", result.judged,
                      result.labels, result.suspect, (fs::path(job.out) / "report.html").string()),
          json_text(audit_json(result))};
}

CommandResult printed(const PublishResult& result) {
  return {fmt::format("Wrote {}, {} and the checksums of {} files\n", result.page, result.item, result.files),
          json_text({{"page", result.page}, {"item", result.item}, {"files", result.files}})};
}

CommandResult printed(const ReportResult& result) { return {"", json_text({{"page", result.page}})}; }

CommandResult printed(const SearchResult& result) { return {"", json_text({{"items", result.items}})}; }

CommandResult printed(const CompositeResult& result) {
  return {"", json_text({{"width", result.width}, {"height", result.height}, {"bands", result.bands}})};
}

}  // namespace potters
