#include "products/report/report.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "method/records/tuning.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/pictures.hpp"
#include "products/pages/charts.hpp"
#include "products/pages/html.hpp"
#include "products/pages/map_figures.hpp"

namespace potters {
namespace {

bool is_shown(const Json& entry) { return entry.at("new") == false || entry.value("pixels", std::int64_t{1}) > 0; }

std::vector<std::string> of_classes(const Json& classes, const char* key) {
  std::vector<std::string> values;
  for (const Json& entry : classes) values.push_back(entry.at(key));
  return values;
}

Json shown_classes(const Json& classes) {
  Json shown = Json::array();
  std::copy_if(classes.begin(), classes.end(), std::back_inserter(shown), is_shown);
  return shown;
}

std::vector<double> from_one(std::size_t size) {
  std::vector<double> numbers(size);
  std::iota(numbers.begin(), numbers.end(), 1);
  return numbers;
}

std::string figure_text(const Json& value) {
  return value.is_number() ? fmt::format("{:.4g}", value.get<double>()) : "";
}

/// How good the map probably is, and what to do next. Truth that the map has not seen outranks the run's own guess.
std::string verdict_section(const Json& summary, const Json& assessment) {
  if (assessment.is_null() || assessment.value("fitted_pixels", std::int64_t{0}) > 0) {
    const std::string text = summary.value("verdict", "");
    const std::size_t stop = text.find(". ");
    if (stop == std::string::npos) return text.empty() ? "" : html::verdict({text}, false);
    return html::verdict({text.substr(0, stop + 1), text.substr(stop + 2)}, summary.value("needs_labels", false));
  }
  const Json& accuracy = assessment.at("stratified").at("overall_accuracy");
  const bool weak = accuracy.at("value") < tuning::kLeastExpected;
  const Json design = assessment.value("design", Json::object());
  const std::string sample = design.value("clustered", false) ? design.at("units").dump() + " polygons or plots"
                                                              : assessment.at("pixels").dump() + " pixels";
  return html::verdict(
      {fmt::format("{} of this map is right, judging by {} of truth{}.", percent_with_margin(accuracy), sample,
                   accuracy.at("margin").is_null() ? ", which give no interval" : ", if those are a random sample"),
       std::string(weak ? "That is poor."
                   : accuracy.at("margin").is_null()
                       ? "For one, label a sample from `potters suggest --random`."
                       : "If that will do, `potters areas` gives hectares with intervals.") +
           " To improve the map, label the places from `potters suggest`, and run again with --target-labels."},
      weak);
}

/// The verdict stands once, at the top, and may since have been outranked.
std::string warnings_section(const Json& summary) {
  std::vector<std::string> warnings = summary.at("warnings");
  std::erase_if(warnings,
                [](const std::string& text) { return text.find("expected to be right") != std::string::npos; });
  return html::list(warnings);
}

std::string maps_section(const Json& summary, const fs::path& previews) {
  const MapFigures maps(summary);
  const std::vector<int> bands = summary.value("display_bands", std::vector<int>());
  std::string caption = fmt::format(
      "Drag to swipe between the image (bands {} as red, green and blue) and the classes.", fmt::join(bands, ", "));
  if (summary.contains("sieved"))
    caption +=
        fmt::format(" Patches of fewer than {} pixels are merged.", summary["sieved"].at("min_pixels").dump());
  return class_key(summary.at("classes")) + maps.swipe(previews / "image.png", previews / "classes.png", caption) +
         maps.plain(previews / "confidence.png", "Confidence: " + summary.at("confidence").get<std::string>()) +
         html::probability_key() +
         html::gallery("large",
                       maps.plain(previews / "second.png", "The second most probable class") +
                           maps.plain(previews / "novelty.png", "Novelty: how unlike all labelled pixels"));
}

std::string change_section(const Json& summary, const fs::path& previews) {
  if (!summary.contains("prior")) return "";
  const Json& prior = summary["prior"];
  const MapFigures maps(summary);
  Table largest{{{"From", "To", "Pixels", "Hectares"}}};
  for (const Json& entry : prior.value("largest_transitions", Json::array())) {
    largest.rows.push_back(
        {entry.at("from"), entry.at("to"), entry.at("pixels").dump(),
         entry.contains("hectares") ? fmt::format("{:.1f}", entry["hectares"].get<double>()) : ""});
  }
  Table trusts{{{"Class of the prior", "Holds"}}};
  for (const Json& entry : prior.at("classes"))
    trusts.rows.push_back({entry.at("name"), percent(entry.at("holds"))});
  return html::paragraph(fmt::format("The class differs from the prior map's on {} of its land. {}",
                                     percent(prior.value("changed_share", 0.0)),
                                     prior.at("meaning").get<std::string>())) +
         maps.swipe(previews / "prior.png", previews / "classes.png",
                    "Drag to swipe between the prior map and the new one.") +
         html::gallery("large", html::figure(largest.html(), "The largest transitions; transitions.csv has all") +
                                    html::figure(trusts.html(of_classes(prior["classes"], "colour")),
                                                 "How often each class is borne out, beyond chance")) +
         maps.plain(previews / "change.png", "The probability that the prior map does not hold") +
         html::probability_key();
}

std::string areas_section(const Json& summary, const Json& classes) {
  Table table{{{"Class", "Code", "Pixels", "Share", "Hectares", "Gaussians", "Drift, σ"}}};
  for (const Json& entry : classes) {
    table.rows.push_back(
        {entry.at("name"), entry.at("code").dump(), entry.at("pixels").dump(),
         percent(ratio(entry.at("pixels").get<double>(), summary.at("valid_pixels").get<double>())),
         entry.contains("hectares") ? fmt::format("{:.1f}", entry["hectares"].get<double>()) : "",
         figure_text(entry.value("gaussians", Json())),
         entry.contains("drift") ? fmt::format("{:.2f}", entry["drift"].get<double>()) : ""});
  }
  if (!classes.front().contains("gaussians")) {
    for (std::vector<std::string>& row : table.rows) row.resize(row.size() - 2);
    return table.html(of_classes(classes, "colour")) +
           html::paragraph("These count the map's pixels, errors included.");
  }
  return table.html(of_classes(classes, "colour")) + html::paragraph(
                                                         "These count the map's pixels, errors included. Drift is "
                                                         "how far a class's mean moved from the external image's.");
}

std::string new_classes_section(const Json& classes) {
  std::vector<std::string> lines;
  for (const Json& entry : classes) {
    if (entry.at("new") == false) continue;
    const std::vector<double> mean = entry.at("spectrum").at("mean");
    std::string& line = lines.emplace_back(fmt::format("{} (code {}): {} pixels, with the mean spectrum {:.4g}.",
                                                       entry.at("name").get<std::string>(), entry.at("code").dump(),
                                                       entry.at("pixels").dump(), fmt::join(mean, ", ")));
    if (const Json& nearest = entry.at("nearest_known"); !nearest.is_null()) {
      line += fmt::format(" The nearest known class is {}, {:.1f} standard deviations away.",
                          nearest.at("name").get<std::string>(), nearest.at("distance").get<double>());
    }
  }
  return lines.empty() ? html::paragraph("None was found.") : html::list(lines);
}

std::string probabilities_section(const Json& classes, const fs::path& previews) {
  std::string figures;
  for (const Json& entry : classes)
    figures += html::picture(previews / fmt::format("class_{}.png", entry.at("code").get<int>()), entry.at("name"));
  return html::gallery("small", figures) + html::probability_key();
}

std::string spectra_section(const Json& classes) {
  std::string figures;
  for (const Json& entry : classes) {
    const Json& after = entry.at("spectrum");
    const std::vector<double> bands = from_one(after.at("mean").size());
    LineChart chart{"band",
                    "",
                    {{bands, after.at("mean"), entry.at("colour"), false, bands.size() < 25, after.at("sd")}},
                    214,
                    150};
    if (entry.contains("prior_spectrum"))
      chart.series.push_back({bands, entry["prior_spectrum"].at("mean"), "#333", true});
    figures += html::figure(chart.svg(), entry.at("name"));
  }
  return html::paragraph(
             "Each class's mean in the target's units: dashed as the labels taught it, and solid, with one "
             "standard deviation, after adapting to the target.") +
         html::gallery("small", figures);
}

std::string alignment_section(const Json& summary, const fs::path& previews) {
  const Json& alignment = summary.at("alignment");
  if (const Json zones = summary.value("zones", Json()); zones.size() > 1) {
    constexpr int kMostListed = 40;
    const Json listed(zones.begin(), zones.begin() + std::min(count(zones), kMostListed));
    const auto first_bands = [](std::vector<double> values) {
      values.resize(std::min<std::size_t>(values.size(), 6));
      return fmt::format("{:.4g}", fmt::join(values, ", "));
    };
    Table table{{{"Zone", "Share", "First gains", "First offsets"}}};
    for (const Json& zone : listed) {
      table.rows.push_back(
          {zone.at("zone").dump(),
           percent(ratio(zone.at("pixels").get<double>(), summary.at("valid_pixels").get<double>())),
           first_bands(zone.at("gain")), first_bands(zone.at("offset"))});
    }
    return html::paragraph(
               fmt::format("The target has {} zones that differ in radiometry. Each was brought to the external "
                           "image's scale as gain × value + offset; summary.json lists them all.",
                           zones.size())) +
           html::gallery("large", html::picture(previews / "zones.png", "The zones")) +
           table.html(of_classes(listed, "colour"));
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

std::string gaps_section(const Json& summary, const fs::path& previews) {
  constexpr int kMostListed = 12;
  const Json gaps = summary.value("gaps", Json::array());
  if (gaps.empty()) return "";
  Table table{{{"Band", "Missing from"}}};
  for (int i = 0; i < std::min(count(gaps), kMostListed); ++i) {
    table.rows.push_back(
        {fmt::format("{} {}", gaps[i].at("band").dump(), gaps[i].at("name").get<std::string>()),
         percent(ratio(gaps[i].at("pixels").get<double>(), summary.at("valid_pixels").get<double>()))});
  }
  return html::paragraph("Each pixel was mapped from the bands that it has.") +
         html::gallery("large", html::picture(previews / "observed.png", "The share of the bands that are data") +
                                    html::figure(table.html(), "")) +
         html::probability_key();
}

std::string model_section(const Json& summary) {
  std::vector<double> trace = summary.at("elbo");
  for (double& value : trace) value /= summary.at("valid_pixels").get<double>();
  const LineChart chart{
      "sweep", "nats a pixel", {{.x = from_one(trace.size()), .y = trace, .dots = trace.size() < 60}}, 540, 320};
  return html::gallery(
      "large", html::figure(chart.svg(), "The ELBO: how well the model fits, which each sweep raises") +
                   html::figure(heat_map(summary.at("interactions"), of_classes(summary.at("classes"), "name")),
                                "Λ: the darker, the more rarely two classes border each other"));
}

std::string assessment_section(const Json& summary, const Json& assessment, const fs::path& folder) {
  if (assessment.is_null()) return "";
  const MapFigures maps(summary);
  std::string figures =
      fs::exists(folder / "correct.json")
          ? maps.marked(folder / kPreviewFolder / "classes.png", read_json(folder / "correct.json"),
                        "Where the truth finds the map right (blue dots) and wrong (orange squares)")
          : maps.plain(folder / "correct.png", "Right (blue) and wrong (orange)");
  if (assessment.contains("reliability")) {
    Series curve{.dots = true};
    for (const Json& bin : assessment["reliability"]) {
      if (bin.at("pixels").get<double>() < 0.002 * assessment.at("pixels").get<double>()) continue;  // Mere noise.
      curve.x.push_back(bin.at("confidence"));
      curve.y.push_back(bin.at("accuracy"));
    }
    const LineChart chart{
        "confidence", "share that is right", {{{0, 0.5, 1}, {0, 0.5, 1}, "#888", true}, curve}, 400, 340};
    figures += html::figure(chart.svg(), "Reliability: honest confidence follows the diagonal");
  }
  const std::string confusion = count(assessment.at("classes")) <= 64
                                    ? confusion_table(assessment).html()
                                    : html::paragraph("The confusion matrix is in confusion.csv.");
  return headline_table(assessment).html() + html::gallery("large", figures) +
         class_accuracy_table(assessment).html() + html::list(assessment_remarks(assessment)) + confusion;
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
    settings.rows.push_back(
        {name, value.is_string() ? value.get<std::string>()
                                 : value.dump(-1, ' ', false, Json::error_handler_t::replace).substr(0, 2000)});
  }
  return html::gallery("large", html::figure(timings.html(), "") + html::figure(settings.html(), ""));
}

/// Empty for a run that took less than a minute of one core, or whose summary does not say.
std::string cost_text(const Json& summary) {
  const double hours = summary.value("core_hours", 0.0);
  if (hours < 1.0 / 60) return "";
  const std::size_t attempts = summary.at("attempts").size();
  return fmt::format("; {:.2f} core-hours{}", hours, attempts > 1 ? fmt::format(" in {} attempts", attempts) : "");
}

}  // namespace

std::string class_key(const Json& classes) {
  const Json shown = shown_classes(classes);
  return html::key(of_classes(shown, "colour"), of_classes(shown, "name"));
}

std::string run_report(const fs::path& folder) {
  const Json summary = read_json(folder / "summary.json");
  const fs::path previews = folder / kPreviewFolder;
  const Json assessment = fs::exists(folder / "assessment.json") ? read_json(folder / "assessment.json") : Json();
  try {
    const Json classes = shown_classes(summary.at("classes"));
    const std::string outcome =
        fmt::format("{} valid pixels; {} after {} sweeps{}; potters {}.", summary.at("valid_pixels").dump(),
                    summary.at("converged") == true ? "converged" : "not converged", summary.at("sweeps").dump(),
                    cost_text(summary), summary.at("version").get<std::string>());
    const bool has_model = summary.contains("alignment");  // A map from `smooth` has none.
    const Json& images = summary.at("settings").at("image");
    return html::page(
        fmt::format("Land cover of {}{}", fs::path(images.at(0).get<std::string>()).filename().string(),
                    images.size() > 1 ? fmt::format(" and {} more", images.size() - 1) : ""),
        verdict_section(summary, assessment) + html::paragraph(outcome) +
            html::section("Warnings", warnings_section(summary)) +
            html::section("Maps", maps_section(summary, previews)) +
            html::section("Change", change_section(summary, previews)) +
            html::section("Areas", areas_section(summary, classes)) +
            html::section("New classes", has_model ? new_classes_section(classes) : "") +
            html::section("Assessment", assessment_section(summary, assessment, folder)) +
            html::section("Probability of each class", probabilities_section(classes, previews)) +
            html::section("Spectra", has_model ? spectra_section(classes) : "") +
            html::section("Radiometric alignment", has_model ? alignment_section(summary, previews) : "") +
            html::section("Gaps", gaps_section(summary, previews)) +
            html::section("Fit and interactions", model_section(summary)) +
            html::section("Timings and settings", run_section(summary)));
  } catch (const std::exception& error) {
    if (dynamic_cast<const Error*>(&error) != nullptr) throw;
    throw bad_input("{}: is not the summary of a run: {}", (folder / "summary.json").string(), error.what());
  }
}

}  // namespace potters
