#include "products/assessment/assessment_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/superclasses.hpp"

namespace potters {

std::string percent_with_margin(const Json& estimate) {
  return percent(estimate.at("value")) +
         (estimate.at("margin").is_null() ? "" : " ± " + percent(estimate.at("margin")));
}

Table headline_table(const Json& assessment) {
  Table table{{{"Pixels with truth", assessment.at("pixels").dump()}}};
  for (const auto& [key, title] : {std::pair("overall_accuracy", "Overall accuracy"),
                                   {"macro_f1", "Macro-F1"},
                                   {"top_two_accuracy", "Within the top two classes"},
                                   {"superclass_accuracy", "By superclass"},
                                   {"calibration_error", "Calibration error"}}) {
    if (assessment.contains(key)) table.rows.push_back({title, percent(assessment[key])});
  }
  table.rows.push_back({"Kappa", fmt::format("{:.3f}", assessment.at("kappa").get<double>())});
  const Json& weighted = assessment.at("stratified").at("overall_accuracy");
  table.rows.push_back({"Accuracy weighted by area", percent_with_margin(weighted)});
  return table;
}

Table class_accuracy_table(const Json& assessment) {
  const bool hectares = assessment.at("classes").at(0).contains("area_hectares");
  Table table{{{"Class", "Code", "True", "Mapped", "Precision", "Recall", "F1",
                hectares ? "True area, ha" : "True area, pixels"}}};
  for (const Json& entry : assessment.at("classes")) {
    const Json& area = entry.at(hectares ? "area_hectares" : "area_pixels");
    table.rows.push_back(
        {entry.at("name"), entry.at("code").is_null() ? "" : entry.at("code").dump(),
         entry.at("true_pixels").dump(), entry.at("mapped_pixels").dump(), percent(entry.at("precision")),
         percent(entry.at("recall")), percent(entry.at("f1")),
         fmt::format("{:.1f}", area.at("value").get<double>()) +
             (area.at("margin").is_null() ? "" : fmt::format(" ± {:.1f}", area.at("margin").get<double>()))});
  }
  return table;
}

Table confusion_table(const Json& assessment) {
  Table table{{{"true \\ mapped"}}};
  for (const Json& entry : assessment.at("classes")) {
    const Json& counts = assessment.at("confusion").at(table.rows.size() - 1);
    table.rows.front().push_back(entry.at("name"));
    auto& row = table.rows.emplace_back(1, entry.at("name"));
    for (const Json& pixels : counts) row.push_back(pixels.dump());
  }
  return table;
}

Json grouped_by_superclass(const Json& assessment) {
  Legend legend;
  for (const Json& entry : assessment.at("classes"))
    legend.push_back({.name = entry.at("name"), .superclass = entry.value("superclass", "")});
  const std::vector<int> order = Superclasses(legend).order();
  Json grouped = assessment;
  for (int row = 0; row < count(order); ++row) {
    grouped["classes"][row] = assessment["classes"][order[row]];
    for (int column = 0; column < count(order); ++column)
      grouped["confusion"][row][column] = assessment.at("confusion").at(order[row]).at(order[column]);
  }
  return grouped;
}

Table class_figures_table(const Json& assessment) {
  Table table{{{}}};
  for (const Json& entry : assessment.at("classes")) {
    std::vector<std::string> header;
    std::vector<std::string> row;
    for (const auto& [key, value] : entry.items()) {
      header.push_back(key);
      row.push_back(value.is_null()     ? ""
                    : value.is_string() ? value.get<std::string>()
                                        : (value.is_object() ? value.at("value") : value).dump());
      if (!value.is_object()) continue;
      header.push_back(key + "_margin");
      row.push_back(value.at("margin").is_null() ? "" : value.at("margin").dump());
    }
    table.rows.front() = header;
    table.rows.push_back(row);
  }
  return table;
}

std::string fitted_remark(std::int64_t pixels) {
  return fmt::format(
      "{} of these pixels were also used for fitting, as --target-labels, so the figures flatter the map; `potters "
      "suggest --random` draws fresh ones.",
      pixels);
}

std::vector<std::string> assessment_remarks(const Json& assessment) {
  const Json design = assessment.value("design", Json::object());  // Earlier releases wrote none.
  std::vector<std::string> remarks{design.value(
      "assumption",
      "Areas and ± (95% intervals) assume that the truth is a random sample within each mapped class.")};
  if (design.value("weighted", false))
    remarks.emplace_back(
        "All figures are weighted to stand for the map, and the confusion matrix is scaled to the sample's size.");
  if (const auto fitted = assessment.value("fitted_pixels", std::int64_t{0}); fitted > 0)
    remarks.push_back(fitted_remark(fitted));
  for (std::string limit : design.value("limits", Json::array())) {
    limit.front() = static_cast<char>(std::toupper(limit.front()));
    remarks.push_back(limit + '.');
  }
  for (const Json& remark : assessment.value("remarks", Json::array())) remarks.push_back(remark);
  if (const double unsampled = assessment.at("stratified").at("unsampled_share"); unsampled > 0)
    remarks.push_back(fmt::format(
        "Mapped classes with no truth cover {} of the map, which the accuracies leave out.", percent(unsampled)));
  for (const Json& suggestion : assessment.at("suggested_recoding")) {
    const std::string name = suggestion.at("name");
    remarks.push_back(
        fmt::format("New class {0} counts as wrong; {1} of it is the true class {2}. To count it so, or to name it "
                    "with `potters relabel`, pass --recode {3}",
                    suggestion.at("from").dump(), percent(suggestion.at("share")), name,
                    quote_shell(suggestion.at("from").dump() + '=' + name)));
  }
  return remarks;
}

std::string assessment_text(const Json& assessment) {
  const auto tables = [](const Json& level) {
    return fmt::format("{}\n{}\n", class_accuracy_table(level).text(), confusion_table(level).text());
  };
  return fmt::format(
      "{}\n{}{}{}\n", headline_table(assessment).text(), tables(grouped_by_superclass(assessment)),
      assessment.contains("superclasses") ? "By superclass:\n" + tables(assessment["superclasses"]) : "",
      fmt::join(assessment_remarks(assessment), "\n"));
}

}  // namespace potters
