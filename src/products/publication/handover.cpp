#include "products/publication/handover.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include <set>

#include "base/core/numbers.hpp"

#include "products/assessment/assessment_tables.hpp"
#include "products/pages/html.hpp"

#include "products/publication/map_sheet.hpp"

namespace potters {

namespace {

std::string handed_areas(const Handover& handover) {
  const Hectares& first = handover.areas.front().classes.front().hectares;
  std::string text = first.mapped ? "The figures on the map count its pixels, errors included."
                                  : "The image has no known size on the ground, so only pixels are counted.";
  if (!handover.assessment.is_null() && handover.assessment.value("/design/complete"_json_pointer, false)) {
    text += " The true class of every pixel is known, so the estimates are exact.";
  } else if (!handover.assessment.is_null() && first.mapped) {
    text +=
        " The estimates correct them by the truth described below, and are the figures to quote. In 95 such "
        "samples of 100, the true area would lie within the interval. Where the sample gives no interval, the "
        "estimate is only a guide.";
  } else if (first.mapped) {
    text += " No sample of this map has been checked, so they have no intervals.";
  }
  return html::paragraph(text) + hectare_table(handover.areas, handover.record.legend());
}

/// A limit of a sample as a sentence, without the advice that may follow it.
std::string plain_limit(std::string limit) {
  if (const std::size_t advice = limit.find("; ");
      limit.find('`', advice) != std::string::npos || limit.find("--", advice) != std::string::npos)
    limit.resize(advice);
  limit.front() = static_cast<char>(std::toupper(limit.front()));
  return limit + '.';
}

std::string unchecked_accuracy(const RunRecord& record) {
  if (record.sieved && record.sieved->earlier_accuracy) {
    return html::paragraph(
        fmt::format("Before its small patches were merged, {} of this map was found to be right. Merging them "
                    "changed {} of it, and it has not been checked since.",
                    percent(*record.sieved->earlier_accuracy),
                    percent(ratio(record.sieved->changed_pixels, record.valid_pixels))));
  }
  std::string text = "The accuracy of this map has not been measured against an independent sample.";
  if (record.verdict.expected_accuracy)
    text += fmt::format(
        " The method's own estimate is that about {:.0f}% of it is right. That rests on its confidence, which was "
        "{}, and may be far too high.",
        100 * *record.verdict.expected_accuracy, record.confidence);
  return html::paragraph(text);
}

std::string handed_accuracy(const Handover& handover) {
  const Json& assessment = handover.assessment;
  if (assessment.is_null()) return unchecked_accuracy(handover.record);
  const Json design = assessment.value("design", Json::object());
  const Json& overall = assessment.at("stratified").at("overall_accuracy");
  const std::string pixels = grouped_number(assessment.at("pixels")) + " pixels";
  std::string text = fmt::format("{} of the map is right{}.", percent_with_margin(overall),
                                 overall.at("margin").is_null() ? "" : " (a 95% interval)");
  if (assessment.contains("superclasses"))
    text += fmt::format(" By the broader classes, {} is.",
                        percent_with_margin(assessment["superclasses"].at("stratified").at("overall_accuracy")));
  std::vector<std::string> grounds{
      fmt::format("This rests on {}, whose true class was compared with the map's.",
                  design.value("clustered", false) && !design.value("complete", false)
                      ? fmt::format("{} polygons or plots, with {}", grouped_number(design.at("units")), pixels)
                      : pixels),
      assessment_remarks(assessment).front()};
  const auto fitted = assessment.value("fitted_pixels", std::int64_t{0});
  if (fitted > 0)
    grounds.push_back(
        fmt::format("{} of those pixels were also used to make the map, so these figures flatter it.", fitted));
  for (const Json& limit : design.value("limits", Json::array())) grounds.push_back(plain_limit(limit));
  for (const Json& remark : assessment.value("remarks", Json::array())) grounds.push_back(remark);
  if (const double unsampled = assessment["stratified"].at("unsampled_share"); unsampled >= 0.0005)
    grounds.push_back(
        fmt::format("Classes in which nothing was sampled cover {} of the map, which the accuracy leaves out.",
                    percent(unsampled)));

  Table table{{{"Class", "Checked pixels", "Right where it is mapped", "Found where it truly is"}}};
  const Json grouped = grouped_by_superclass(assessment);
  for (const Json& entry : grouped.at("classes")) {
    if (entry.at("true_pixels") == 0 && entry.at("mapped_pixels") == 0) continue;
    table.rows.push_back({entry.at("name"), grouped_number(entry["true_pixels"]),
                          entry["mapped_pixels"] == 0 ? "" : percent_with_margin(entry.at("users_accuracy")),
                          entry["true_pixels"] == 0 ? "" : percent_with_margin(entry.at("producers_accuracy"))});
  }
  return html::verdict({text}, fitted > 0) + html::list(grounds) + html::block("together", table.html());
}

/// Where the classes came from, by the options of the run.
std::string teaching_text(const RunRecord& record) {
  const Json settings = record.details.value("settings", Json::object());
  if (record.is_of_series()) return "It is one of a series of yearly maps, which were corrected by each other.";
  if (!record.has_model()) return "Another classifier gave each pixel a probability of each class.";
  if (settings.contains("baseline"))
    return "Pixels that look alike were grouped into classes, with no labelled examples.";
  const bool is_own = settings.contains("external") && settings["external"] == settings.value("image", Json());
  std::string text = is_own
                         ? "What each class looks like was learned from land in this image whose class was known."
                         : "What each class looks like was learned from another image, in which the classes were "
                           "known, and adapted to this one.";
  if (!is_own && record.details.contains("target_labels"))
    text += fmt::format(" {} pixels of this image, whose class was known, corrected that.",
                        grouped_number(record.details["target_labels"].at("pixels")));
  if (record.has_prior()) text += " An earlier map of the area was used as evidence too.";
  return text;
}

std::string handed_method(const Handover& handover) {
  const RunRecord& record = handover.record;
  const double pixel_area = handover.classes.grid().pixel_area();
  std::string text = fmt::format(
      "The map was made by computer from {} pixels of imagery{}. {} Each pixel was then given its most probable "
      "class, in the light of its own values and of its neighbours' classes.",
      grouped_number(static_cast<double>(record.valid_pixels)),
      pixel_area > 0 ? fmt::format(", each about {:.3g} m across", std::sqrt(pixel_area)) : "",
      teaching_text(record));
  if (std::ranges::any_of(record.mapped_legend(), &LandClass::is_new))
    text +=
        " A class called “new” is land that was unlike all the known classes, and that has not been identified.";
  if (record.details.contains("layers")) text += " It also drew on layers other than the imagery.";
  if (record.details.contains("rules")) {
    std::int64_t overruled = 0;
    for (const Json& rule : record.details["rules"]) overruled += rule.value("overruled_pixels", std::int64_t{0});
    text += fmt::format(" Rules fixed or forbade some classes, and overruled the imagery on {} of the map.",
                        percent(ratio(overruled, record.valid_pixels)));
  }
  if (!record.relabelled.empty()) text += " Some classes were afterwards renamed or merged.";
  if (record.sieved) {
    text += fmt::format(
        " Patches of fewer than {} pixels{} were merged into their surroundings.", record.sieved->min_pixels,
        pixel_area > 0 ? fmt::format(" ({:.3g} ha)", record.sieved->min_pixels * pixel_area / 1e4) : "");
  }
  return html::paragraph(
      text + fmt::format(" The software was potters {}, which fits a Bayesian mixture model with a Potts prior.",
                         record.version));
}

std::string handed_credits(const Handover& handover) {
  constexpr std::size_t kMostNamed = 12;
  const Imprint& imprint = handover.imprint;
  std::vector<std::string> lines{fmt::format(
      "{}. {}{}.", imprint.title, imprint.author.empty() ? "" : imprint.author + ", ", dates_text(imprint.dates))};
  if (!imprint.licence.empty()) lines.push_back("Licence: " + imprint.licence);
  lines.insert(lines.end(), imprint.credits.begin(), imprint.credits.end());
  std::vector<std::string> names;
  std::set<std::string> seen;
  for (const InputRecord& input : handover.record.recipe.inputs) {
    const std::string name = fs::path(input.path).filename();
    if (input.bytes && seen.insert(name).second && names.size() < kMostNamed) names.push_back(name);
  }
  if (!names.empty())
    lines.push_back(
        fmt::format("Made from the files {}{}.", fmt::join(names, ", "),
                    seen.size() > names.size() ? fmt::format(" and {} more", seen.size() - names.size()) : ""));
  lines.emplace_back(
      "The method is that of Bao Khanh Nguyen, Iain Cameron, Cecilia Balocchi and Torben Sell, “Scalable Bayesian "
      "Spatial Mixture Modelling for Remote Sensing Image Segmentation”.");
  lines.emplace_back(
      "The map itself is classes.tif, which any GIS opens. SHA256SUMS has the checksums of the files beside this "
      "page.");
  return html::list(lines);
}

}  // namespace

std::string handover_page(const Handover& handover) {
  return html::document(
      handover.imprint.title, kSheetStyle,
      map_sheet(handover.classes, handover.record.mapped_legend(), handover.imprint) +
          html::section("Areas", handed_areas(handover)) + html::section("Accuracy", handed_accuracy(handover)) +
          html::section("Method", handed_method(handover)) + html::section("Credits", handed_credits(handover)));
}

}  // namespace potters
