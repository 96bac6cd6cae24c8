#include "products/report/fit_sections.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <numeric>

#include "base/core/numbers.hpp"
#include "products/pages/charts.hpp"
#include "products/pages/html.hpp"
#include "products/pages/table.hpp"

namespace potters {

namespace {

std::vector<double> from_one(std::size_t size) {
  std::vector<double> numbers(size);
  std::iota(numbers.begin(), numbers.end(), 1);
  return numbers;
}

std::string figure_text(const Json& value) {
  return value.is_number() ? fmt::format("{:.4g}", value.get<double>()) : "";
}

std::string zones_table(const RunRecord& record, const Json& zones) {
  constexpr int kMostListed = 40;
  const auto correction = [](const Json& alignment) {
    if (alignment.at("applied") == false) return std::string("as it is");
    const auto first_bands = [](std::vector<double> values) {
      values.resize(std::min<std::size_t>(values.size(), 6));
      return fmt::format("{:.4g}", fmt::join(values, ", "));
    };
    return fmt::format("gains {}; offsets {}", first_bands(alignment.at("gain")),
                       first_bands(alignment.at("offset")));
  };
  Table table{{{"Zone", "Share", "Its first bands"}}};
  if (zones.front().contains("second_view")) table.rows.front().emplace_back("The second view, and its weight");
  std::vector<std::string> colours;
  for (int z = 0; z < std::min(count(zones), kMostListed); ++z) {
    const Json& zone = zones[z];
    colours.push_back(zone.at("colour"));
    table.rows.push_back({zone.at("zone").dump(),
                          percent(ratio(zone.at("pixels").get<double>(), record.valid_pixels)), correction(zone)});
    if (zone.contains("second_view"))
      table.rows.back().push_back(
          fmt::format("{} ({})", correction(zone["second_view"]), percent(zone["second_view"].at("weight"))));
  }
  return html::block("words", table.html(colours));
}

}  // namespace

std::string spectra_section(const RunRecord& record) {
  std::string figures;
  for (const auto& [land, pixels, hectares, places, fit] : record.classes) {
    if (!fit.contains("spectrum") || (land.is_new && pixels == 0)) continue;
    const Json& after = fit["spectrum"];
    const std::vector<double> bands = from_one(after.at("mean").size());
    LineChart chart{"band",
                    "",
                    {{bands, after.at("mean"), colour_text(land.colour), false, bands.size() < 25, after.at("sd")}},
                    214,
                    150};
    if (fit.contains("prior_spectrum"))
      chart.series.push_back({bands, fit["prior_spectrum"].at("mean"), "#333", true});
    const int gaussians = fit.value("gaussians", 1);
    figures += html::figure(
        chart.svg(),
        fmt::format("{}: {} Gaussian{}{}", land.label(), gaussians, gaussians > 1 ? "s" : "",
                    fit.contains("drift") ? fmt::format(", drift {:.2f} σ", fit["drift"].get<double>()) : ""));
  }
  if (figures.empty()) return "";
  return html::paragraph(
             "Each class's mean in the target's units: dashed as the labels taught it, and solid, with one "
             "standard deviation, after adapting to the target. Drift is how far it moved.") +
         html::gallery("small", figures);
}

std::string alignment_section(const RunRecord& record, const fs::path& previews) {
  const Json& summary = record.details;
  if (!record.has_model()) return "";
  const Json& alignment = summary["alignment"];
  if (const Json zones = summary.value("zones", Json()); zones.size() > 1) {
    return html::paragraph(fmt::format("The target has {} zones, whose radiometry differs in at least one view of "
                                       "it. Each is taken as it is, or brought to the external image's scale as "
                                       "gain × value + offset; summary.json lists them all.",
                                       zones.size())) +
           html::gallery("large", html::picture(previews / "zones.png", "The zones")) + zones_table(record, zones);
  }
  const Json second = summary.value("/zones/0/second_view"_json_pointer, Json());
  const std::string both =
      second.is_null() ? ""
                       : fmt::format(
                             " A shift cannot be told from another mix of land for sure, so {} of the evidence "
                             "comes from the image {}.",
                             percent(second.at("weight")), second.at("applied") == true ? "aligned" : "as it is");
  if (alignment.at("applied") == false) return html::paragraph("The target's values were used as they are." + both);
  Table table{{{"Band", "Gain", "Offset"}}};
  for (int b = 0; b < count(summary.at("bands")); ++b) {
    table.rows.push_back({fmt::format("{} {}", b + 1, summary["bands"][b].get<std::string>()),
                          figure_text(alignment.at("gain").at(b)), figure_text(alignment.at("offset").at(b))});
  }
  return html::paragraph("The target was brought to the external image's scale as gain × value + offset." + both) +
         table.html();
}

std::string gaps_section(const RunRecord& record, const fs::path& previews) {
  constexpr int kMostListed = 12;
  const Json gaps = record.details.value("gaps", Json::array());
  if (gaps.empty()) return "";
  Table table{{{"Band", "Missing from"}}};
  for (int i = 0; i < std::min(count(gaps), kMostListed); ++i) {
    table.rows.push_back(
        {fmt::format("{} {}", gaps[i].at("band").dump(), gaps[i].at("name").get<std::string>()),
         percent(ratio(gaps[i].at("pixels").get<double>(), static_cast<double>(record.valid_pixels)))});
  }
  return html::paragraph("Each pixel was mapped from the bands that it has.") +
         html::gallery("large", html::picture(previews / "observed.png", "The share of the bands that are data") +
                                    html::figure(table.html(), "")) +
         html::probability_key();
}

std::string model_section(const RunRecord& record) {
  if (record.is_of_series()) return "";
  std::vector<double> trace = record.details.at("elbo");
  for (double& value : trace) value /= static_cast<double>(record.valid_pixels);
  const LineChart chart{
      "sweep", "nats a pixel", {{.x = from_one(trace.size()), .y = trace, .dots = trace.size() < 60}}, 540, 320};
  return html::gallery("large",
                       html::figure(chart.svg(), "The ELBO: how well the model fits, which each sweep raises") +
                           html::figure(heat_map(record.interactions, class_labels(record.legend())),
                                        "Λ: the darker, the more rarely two classes border each other"));
}

std::string run_section(const Json& summary) {
  Table timings{{{"Seconds over ranks", "Least", "Mean", "Most"}}};
  for (const auto& [phase, spread] : summary.at("phases").items()) {
    auto& row = timings.rows.emplace_back(1, phase);
    for (const char* key : {"min", "mean", "max"})
      row.push_back(fmt::format("{:.2f}", spread.at(key).get<double>()));
  }
  Table settings{{{"Setting", "Value"}}};
  for (const auto& [name, value] : summary.at("settings").items()) {
    if (value.is_string() ? value.get<std::string>().empty() : value.empty()) continue;
    settings.rows.push_back({name, value.is_string() ? value.get<std::string>()
                                                     : value.dump(-1, ' ', false, Json::error_handler_t::replace)});
  }
  return timings.html() + html::block("words", settings.html());
}

}  // namespace potters
