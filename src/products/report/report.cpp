#include "products/report/report.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "method/records/tuning.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/pictures.hpp"
#include "products/pages/charts.hpp"
#include "products/pages/html.hpp"
#include "products/pages/map_figures.hpp"
#include "products/report/fit_sections.hpp"
#include "products/report/hectare_table.hpp"
#include "products/report/knowledge_sections.hpp"

namespace potters {
namespace {

/// How good the map probably is, and what to do next. Truth that the map has not seen outranks the run's own guess.
std::string verdict_section(const RunRecord& record, const Json& assessment) {
  if (assessment.is_null() && record.sieved && record.sieved->earlier_accuracy) {
    const double earlier = *record.sieved->earlier_accuracy;
    return html::verdict(
        {fmt::format("Before it was sieved, {} of this map was assessed as right. Sieving changed {} of it.",
                     percent(earlier), percent(ratio(record.sieved->changed_pixels, record.valid_pixels))),
         "That truth was not found again. `potters assess` gives this map's own figures."},
        earlier < tuning::kLeastExpected);
  }
  if (assessment.is_null() || assessment.value("fitted_pixels", std::int64_t{0}) > 0) {
    const std::string& text = record.verdict.text;
    const std::size_t stop = text.find(". ");
    if (stop == std::string::npos) return text.empty() ? "" : html::verdict({text}, false);
    return html::verdict({text.substr(0, stop + 1), text.substr(stop + 2)}, record.verdict.needs_labels);
  }
  const Json& accuracy = assessment.at("stratified").at("overall_accuracy");
  const bool weak = accuracy.at("value") < tuning::kLeastExpected;
  const Json design = assessment.value("design", Json::object());
  const std::string sample = design.value("clustered", false) && !design.value("complete", false)
                                 ? design.at("units").dump() + " polygons or plots"
                                 : assessment.at("pixels").dump() + " pixels";
  return html::verdict(
      {fmt::format("{} of this map is right, judging by {} of truth{}.", percent_with_margin(accuracy), sample,
                   design.value("complete", false)   ? ", which cover all of it"
                   : accuracy.at("margin").is_null() ? ", which give no interval"
                                                     : ", if those are a random sample"),
       std::string(weak                              ? "That is poor."
                   : accuracy.at("margin").is_null() ? "For one, label a sample from `potters suggest --random`."
                                                     : "If that will do, `potters areas` gives hectares by region, "
                                                       "and `potters publish` a page for a client.") +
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

std::string maps_section(const RunRecord& record, const fs::path& previews) {
  const MapFigures maps(record);
  const std::string hint =
      fmt::format("Drag to swipe between them and the image, with bands {} as red, green and blue.",
                  fmt::join(record.details.value("display_bands", std::vector<int>()), ", "));
  const std::string caption =
      record.sieved
          ? fmt::format("The classes. Patches of fewer than {} pixels are merged.", record.sieved->min_pixels)
          : "The classes.";
  std::string markup =
      html::block("together", html::class_key(record.mapped_legend()) +
                                  maps.swipe(previews / "image.png", previews / "classes.png", caption, hint));
  markup += html::block("together", maps.plain(previews / "confidence.png", "Confidence: " + record.confidence) +
                                        html::probability_key());
  markup +=
      html::gallery("large", maps.plain(previews / "second.png", "The second most probable class") +
                                 maps.plain(previews / "novelty.png", "Novelty: how unlike all labelled pixels"));
  return markup;
}

std::string change_section(const RunRecord& record, const fs::path& previews) {
  if (!record.has_prior()) return "";
  const Json& prior = record.details["prior"];
  const ChangeRecord change = record.change.value_or(ChangeRecord());
  const MapFigures maps(record);
  Table largest{{{"From", "To", "Pixels", "Hectares"}}};
  for (const auto& [from, to, pixels, hectares] : change.largest)
    largest.rows.push_back({from, to, fmt::to_string(pixels), hectares ? fmt::format("{:.1f}", *hectares) : ""});
  std::vector<std::string> colours;
  for (const Json& entry : prior.at("classes")) colours.push_back(entry.at("colour"));
  Table trusts{{{"Class of the prior", "Holds"}}};
  for (const Json& entry : prior.at("classes"))
    trusts.rows.push_back({entry.at("name"), percent(entry.at("holds"))});
  return html::paragraph(fmt::format("The class differs from the prior map's on {} of its land. {}",
                                     percent(change.changed_share), prior.at("meaning").get<std::string>())) +
         maps.swipe(previews / "prior.png", previews / "classes.png", "The new map.",
                    "Drag to swipe between the prior map and the new one.") +
         html::gallery("large", html::figure(largest.html(), "The largest transitions; transitions.csv has all") +
                                    (record.is_of_series()
                                         ? ""
                                         : html::figure(trusts.html(colours),
                                                        "How often each class is borne out, beyond chance"))) +
         maps.plain(previews / "change.png", record.is_of_series()
                                                 ? "The probability that the class has changed"
                                                 : "The probability that the prior map does not hold") +
         html::probability_key();
}

std::string areas_section(const RunRecord& record, const Json& assessment) {
  return hectare_table({areas_of_record(record, assessment)}, record.legend()) +
         html::paragraph(
             assessment.is_null()
                 ? "These count the map's pixels, errors included."
                 : "The map's own figures count its errors too. The estimates correct them by the truth.");
}

std::string example_figure(const ExamplePlace& place, const fs::path& previews) {
  std::string caption = fmt::format("column {}, row {}", place.column, place.row);
  if (place.degrees) {
    const auto [longitude, latitude] = *place.degrees;
    caption = fmt::format("{:.5f}, {:.5f}; {}", latitude, longitude, caption);
  }
  const std::string picture = html::image(previews / place.picture(), "The image around " + caption);
  return html::figure(picture.empty() ? "" : html::block("map", picture), caption);
}

std::string new_classes_section(const RunRecord& record, const fs::path& previews) {
  if (!record.has_model()) return "";
  std::string markup;
  for (const auto& [land, pixels, hectares, places, fit] : record.classes) {
    if (!land.is_new || pixels == 0) continue;
    const std::vector<double> mean = fit.at("spectrum").at("mean");
    std::string text = fmt::format("{} pixels, with the mean spectrum {:.4g}.", pixels, fmt::join(mean, ", "));
    if (const Json& nearest = fit.at("nearest_known"); !nearest.is_null())
      text += fmt::format(" The nearest known class is {}, {:.1f} standard deviations away.",
                          nearest.at("name").get<std::string>(), nearest.at("distance").get<double>());
    std::string figures;
    for (const ExamplePlace& place : places) figures += example_figure(place, previews);
    markup += html::block("together", fmt::format("<h3>{}{} (code {})</h3>", html::swatch(land.colour),
                                                  escape_markup(land.label()), land.code) +
                                          html::paragraph(text) + html::gallery("places", figures));
  }
  if (markup.empty()) return html::paragraph("None was found.");
  return html::paragraph(
             "Each picture is the image around a pixel of the class, which is ringed. Places are given as latitude "
             "and longitude. Once you know what a class is, name it with potters relabel --recode CODE=NAME.") +
         markup;
}

std::string probabilities_section(const RunRecord& record, const fs::path& previews) {
  std::string figures;
  for (const ClassRecord& entry : record.classes) {
    if (!entry.land.is_new || entry.pixels > 0)
      figures += html::picture(previews / fmt::format("class_{}.png", entry.land.code), entry.land.label());
  }
  return html::gallery("small", figures) + html::probability_key();
}

std::string level_tables(const Json& level) {
  constexpr int kMostShown = 64;
  const int classes = count(level.at("classes"));
  Table figures = class_accuracy_table(level);
  for (Table::Row& row : figures.rows) row.pop_back();  // The areas have a section of their own.
  if (classes > kMostShown) return figures.html() + html::paragraph("The confusion matrix is in confusion.csv.");
  return figures.html() + fmt::format(R"(<div class="wide together" style="--columns:{}">{}</div>)", classes + 3,
                                      confusion_table(level).html());
}

std::string assessment_section(const RunRecord& record, const Json& assessment, const fs::path& folder) {
  if (assessment.is_null()) return "";
  const MapFigures maps(record);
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
  return headline_table(assessment).html() + html::gallery("large", figures) +
         html::list(assessment_remarks(assessment)) + level_tables(grouped_by_superclass(assessment)) +
         (assessment.contains("superclasses") ? "<h3>By superclass</h3>" + level_tables(assessment["superclasses"])
                                              : "");
}

/// Empty for a run that took less than a minute of one core, or whose summary does not say.
std::string cost_text(const Json& summary) {
  const double hours = summary.value("core_hours", 0.0);
  if (hours < 1.0 / 60) return "";
  const std::size_t attempts = summary.at("attempts").size();
  return fmt::format("; {:.2f} core-hours{}", hours, attempts > 1 ? fmt::format(" in {} attempts", attempts) : "");
}

}  // namespace

Json read_assessment(const fs::path& folder) {
  return fs::exists(folder / "assessment.json") ? read_json(folder / "assessment.json") : Json();
}

std::string run_report(const RunRecord& record, const fs::path& folder, const std::string& title,
                       const std::string& author) {
  const fs::path previews = folder / kPreviewFolder;
  const Json assessment = read_assessment(folder);
  try {
    const std::string outcome = fmt::format("{} valid pixels; {} after {} sweeps{}; potters {}.",
                                            record.valid_pixels, record.converged ? "converged" : "not converged",
                                            record.sweeps, cost_text(record.details), record.version);
    std::string body = (author.empty() ? "" : html::paragraph(author)) + verdict_section(record, assessment) +
                       html::paragraph(outcome);
    body += html::section("Warnings", warnings_section(record.details));
    body += html::section("Maps", maps_section(record, previews));
    body += html::section("Change", change_section(record, previews));
    body += html::section("Rules", rules_section(record, previews));
    body += html::section("Areas", areas_section(record, assessment));
    body += html::section("New classes", new_classes_section(record, previews));
    body += html::section("Assessment", assessment_section(record, assessment, folder));
    body += html::section("Probability of each class", probabilities_section(record, previews));
    body += html::section("Spectra", spectra_section(record));
    body += html::section("Radiometric alignment", alignment_section(record, previews));
    body += html::section("Other layers", layers_section(record));
    body += html::section("Gaps", gaps_section(record, previews));
    body += html::section("Fit and interactions", model_section(record));
    body += html::section("Timings and settings", run_section(record.details));
    return html::page(title.empty() ? record.usual_title() : title, body);
  } catch (const std::exception& error) {
    if (dynamic_cast<const Error*>(&error) != nullptr) throw;
    throw bad_input("{}: is not the summary of a run: {}", (folder / kSummaryFile).string(), error.what());
  }
}

}  // namespace potters
