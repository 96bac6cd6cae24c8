#include "products/series/series_record.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/staging.hpp"
#include "potters/version.hpp"
#include "products/delivery/area_columns.hpp"

namespace potters {

namespace {

/// The table of `potters areas`, with the years in place of the region.
std::string table_by_year(const SeriesRecord& series, bool of_transitions) {
  const std::vector<SeriesRecord::Year>& years = series.years;
  AreaColumns columns{.of_transitions = of_transitions, .has_truth = series.has_truth(), .has_change = true};
  for (const SeriesRecord::Year& year : years) {
    for (const AreaRow& row : year.areas) columns.has_superclasses |= !row.superclass.empty();
  }
  Table table;
  const auto add = [&](Table::Row row, const std::string& before, const std::string& year) {
    row[0] = before;
    row[1] = year;
    table.rows.emplace_back(row.begin() + (of_transitions ? 0 : 1), row.end());
  };
  add(columns.headings(), "from_year", of_transitions ? "to_year" : "year");
  for (int y = 0; y < count(years); ++y) {
    for (const AreaRow& row : of_transitions ? years[y].transitions : years[y].areas)
      add(columns.cells(row), y > 0 ? years[y - 1].name : "", years[y].name);
  }
  return table.csv();
}

}  // namespace

SeriesRecord SeriesRecord::read(const fs::path& folder) {
  const Json json = read_json(folder / kSeriesFile);
  try {
    SeriesRecord record{.key = json.at("key")};
    for (const Json& year : json.at("years"))
      record.years.push_back({year.at("name"), year.at("number"), year.at("filled_pixels"),
                              year.at("changed_share"), year.at("by_images"), year.at("accuracy")});
    return record;
  } catch (const Json::exception& error) {
    throw bad_input("{}: is not the summary of a series: {}", (folder / kSeriesFile).string(), error.what());
  }
}

bool SeriesRecord::has_truth() const {
  return std::ranges::any_of(years, [](const Year& year) { return !year.accuracy.is_null(); });
}

void SeriesRecord::write(const fs::path& folder) const {
  Json json{{"version", kVersion}, {"key", key}};
  for (const Year& year : years) {
    json["years"].push_back({{"name", year.name},
                             {"number", year.number},
                             {"filled_pixels", year.filled_pixels},
                             {"changed_share", year.changed_share},
                             {"by_images", year.by_images},
                             {"accuracy", year.accuracy}});
  }
  json.update(details);
  write_json(folder / kSeriesFile, json);
  write_file(folder / kSettingsFile, recipe.settings);
  write_file(folder / "areas.csv", table_by_year(*this, false));
  write_file(folder / "transitions.csv", table_by_year(*this, true));
}

}  // namespace potters
