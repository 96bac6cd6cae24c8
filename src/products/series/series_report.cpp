#include "products/series/series_report.hpp"

#include <cmath>
#include <map>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/rasters/raster.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/pictures.hpp"
#include "products/pages/charts.hpp"
#include "products/pages/html.hpp"
#include "products/pages/map_figures.hpp"
#include "products/report/fit_sections.hpp"
#include "products/report/hectare_table.hpp"
#include "products/series/series_maps.hpp"

namespace potters {

namespace {

/// Hectares, or pixels for a map with no CRS.
double amount_of(const AreaRow& row) { return row.hectares.mapped.value_or(row.pixels); }

const AreaRow* row_of_class(const SeriesRecord::Year& year, int code) {
  const auto found = std::ranges::find(year.areas, code, &AreaRow::code);
  return found == year.areas.end() ? nullptr : &*found;
}

/// Those that any year has.
Legend classes_in_use(const SeriesRecord& series, Legend legend) {
  std::erase_if(legend, [&](const LandClass& entry) {
    return std::ranges::none_of(series.years, [&](const SeriesRecord::Year& year) {
      const AreaRow* row = row_of_class(year, entry.code);
      return row != nullptr && row->pixels + row->truth_pixels > 0;
    });
  });
  return legend;
}

std::string series_verdict(const SeriesRecord& series) {
  double changed = 0;
  int by_images = 0;
  for (const SeriesRecord::Year& year : series.years) {
    changed += year.changed_share;
    by_images += year.by_images ? 1 : 0;
  }
  const int steps = count(series.years) - 1;
  return html::verdict(
      {fmt::format("On these maps, {} of the land changes class from one year to the next.",
                   percent(changed / steps)),
       fmt::format("{} {}",
                   by_images == steps ? "The images told where it may have changed."
                   : by_images > 0
                       ? "In some years the images told where it may have changed, and in others the maps alone."
                       : "The maps alone told where it may have changed, so an error that lasts looks like change; "
                         "`--images` does better.",
                   series.has_truth() ? "Quote the estimates from the sample, with their intervals."
                                      : "Mapped change includes errors. For figures to quote, label a sample from "
                                        "`potters suggest --by-change` for each year, and give it as `--truth`.")},
      false);
}

std::string trend_figure(const SeriesRecord& series, const LandClass& land) {
  Series mapped{.colour = "#222", .dots = true};
  Series estimated{.colour = "#2568a8", .dashed = true, .dots = true};
  for (const SeriesRecord::Year& year : series.years) {
    const AreaRow* row = row_of_class(year, land.code);
    mapped.x.push_back(year.number);
    mapped.y.push_back(row != nullptr ? amount_of(*row) : 0);
    if (row == nullptr || !row->hectares.estimated) continue;
    estimated.x.push_back(year.number);
    estimated.y.push_back(*row->hectares.estimated);
    estimated.spread.push_back(row->hectares.margin.value_or(0));
  }
  return fmt::format("<figure>{}<figcaption>{}{}</figcaption></figure>\n",
                     LineChart{"", " ", {estimated, mapped}, 370, 200}.svg(), html::swatch(land.colour),
                     escape_markup(land.label()));
}

std::string hectares_by_year(const SeriesRecord& series, const Legend& legend) {
  Table table{{{"Class"}}};
  std::vector<std::string> colours;
  for (const SeriesRecord::Year& year : series.years) table.rows.front().push_back(year.label());
  for (const LandClass& land : legend) {
    Table::Row& cells = table.rows.emplace_back(1, land.label());
    colours.push_back(colour_text(land.colour));
    for (const SeriesRecord::Year& year : series.years) {
      const AreaRow* row = row_of_class(year, land.code);
      cells.push_back(grouped_number(row != nullptr ? amount_of(*row) : 0));
    }
  }
  return fmt::format(R"(<div class="wide" style="--columns:{}">{}</div>)", series.years.size() + 2,
                     table.html(colours));
}

std::string trends_section(const SeriesRecord& series, const Legend& legend, const char* unit) {
  std::string figures;
  for (const LandClass& land : legend) figures += trend_figure(series, land);
  return html::paragraph(fmt::format(
             "{} of each class as mapped, each on a scale of its own.{} areas.csv has them all, with gain and "
             "loss.",
             unit,
             series.has_truth() ? " The dashed line is the sample's estimate, and the band its 95% interval."
                                : "")) +
         html::gallery("medium", figures) + hectares_by_year(series, legend);
}

/// A raster of codes, read from its overviews.
std::string history_picture(const fs::path& path, const Legend& legend) {
  const Raster raster(path, {});
  const Window all = raster.grid().extent();
  const double shrink = std::min(1.0, std::sqrt(ratio(kPreviewPixels, all.area())));
  Patch small(
      {0, 0, std::max(1, static_cast<int>(all.width * shrink)), std::max(1, static_cast<int>(all.height * shrink))},
      1);
  for (int p = 0; const float code : raster.thinned(small.window.width, small.window.height)) {
    const int place = index_of_code(legend, std::lround(code));
    small.valid[p] = place >= 0 ? 1 : 0;
    small.values[p++] = static_cast<float>(place);
  }
  return png_of(class_picture(small, 0, legend));
}

std::string history_section(const SeriesRecord& series, const fs::path& folder, const MapFigures& maps,
                            const char* unit) {
  constexpr std::size_t kMostListed = 12;
  std::map<std::pair<std::string, std::string>, double> sums;
  for (const SeriesRecord::Year& year : series.years) {
    for (const AreaRow& row : year.transitions) {
      if (row.changed && row.pixels > 0) sums[{row.from, row.name}] += amount_of(row);
    }
  }
  std::vector<std::pair<std::pair<std::string, std::string>, double>> largest(sums.begin(), sums.end());
  std::ranges::stable_sort(largest, std::greater{}, [](const auto& entry) { return entry.second; });
  largest.resize(std::min(largest.size(), kMostListed));
  Table table{{{"From", "To", unit}}};
  for (const auto& [pair, amount] : largest)
    table.rows.push_back({pair.first, pair.second, grouped_number(amount)});
  const Legend years = legend_of_years(series);
  return html::block("together",
                     html::class_key(years) + maps.drawn(history_picture(folder / kLastChangeFile, years),
                                                         "The year of the last change")) +
         html::figure(table.html(),
                      "The largest transitions as mapped, over all the years; transitions.csv has each year's");
}

std::string years_table(const SeriesRecord& series, std::int64_t land) {
  Table table{
      {{"Year", "Filled from other years", "Changed since the year before", "Told by", "Accuracy by the sample"}}};
  for (const SeriesRecord::Year& year : series.years) {
    const bool is_first = table.rows.size() == 1;
    table.rows.push_back({year.name, percent(ratio(year.filled_pixels, land)),
                          is_first ? "" : percent(year.changed_share),
                          is_first         ? ""
                          : year.by_images ? "images"
                                           : "maps",
                          year.accuracy.is_null() ? "" : percent_with_margin(year.accuracy)});
  }
  if (!series.has_truth()) {
    for (Table::Row& row : table.rows) row.pop_back();
  }
  return table.html() + html::paragraph("Each year has a folder of its name, with its own report.");
}

}  // namespace

std::string series_report(const SeriesRecord& series, const fs::path& folder, const std::vector<fs::path>& of_years,
                          const RunRecord& last) {
  const MapFigures maps(last);
  const Legend legend = classes_in_use(series, last.legend());
  const char* unit = last.width_metres ? "Hectares" : "Pixels";
  std::vector<std::pair<fs::path, std::string>> steps;
  for (int y = 0; y < count(of_years); ++y)
    steps.emplace_back(of_years[y] / kPreviewFolder / "classes.png", series.years[y].label());
  std::string body = series_verdict(series);
  body += html::section("Warnings", html::list(series.details.at("warnings")));
  body += html::section("The years",
                        html::class_key(legend) + maps.steps(steps) + years_table(series, last.valid_pixels));
  body += html::section("Trends", trends_section(series, legend, unit));
  body += html::section("Change", history_section(series, folder, maps, unit));
  body += html::section("Timings and settings", run_section(series.details));
  return html::page(
      fmt::format("Land cover from {} to {}", series.years.front().label(), series.years.back().label()), body);
}

}  // namespace potters
