#include "products/report/trust_study.hpp"

#include <fmt/format.h>

#include "base/core/text.hpp"
#include "products/assessment/assessment_tables.hpp"
#include "products/maps/pictures.hpp"
#include "products/maps/run_record.hpp"
#include "products/pages/html.hpp"

namespace potters {

std::string trust_folder(double trust) { return fmt::format("trust_{}", trust); }

double suggest_trust(double overlap) {
  constexpr double kReliable = 0.7;
  return overlap >= kReliable ? kStudiedTrusts[2] : kStudiedTrusts[1];
}

Table trust_table(const Json& study) {
  Table table{{{"Class"}}};
  for (const char* figure : {"Area", "Drift", "Stable"}) {
    for (const double trust : kStudiedTrusts) table.rows.front().push_back(fmt::format("{} {}", figure, trust));
  }
  table.rows.front().emplace_back("Suggested");
  for (const Json& entry : study["classes"]) {
    auto& row = table.rows.emplace_back(1, entry["name"]);
    for (const Json& run : entry["runs"]) row.push_back(percent(run["share"]));
    for (const Json& run : entry["runs"])
      row.push_back(run.contains("drift") ? fmt::format("{:.2f}", run["drift"].get<double>()) : "");
    for (const Json& run : entry["runs"]) row.push_back(percent(run["stability"]));
    row.push_back(entry.contains("suggested_trust") ? fmt::to_string(entry["suggested_trust"].get<double>()) : "");
  }
  return table;
}

Table trust_accuracy_table(const Json& study) {
  Table table{{{"Trust", "Expected to be right"}}};
  if (study["runs"][0].contains("accuracy")) table.rows.front().emplace_back("Right by the truth");
  for (const Json& run : study["runs"]) {
    const Json& expected = run["expected_accuracy"];
    table.rows.push_back({fmt::to_string(run["trust"].get<double>()), expected.is_null() ? "" : percent(expected)});
    if (run.contains("accuracy")) table.rows.back().push_back(percent_with_margin(run["accuracy"]));
  }
  return table;
}

std::string trust_verdict(const Json& study) { return study["runs"][1]["verdict"]; }

std::string trust_config(const Json& study) {
  std::string text =
      "# Trust in each class's labels, by code: add --config with this file to `potters segment` or `potters "
      "run`.\n"
      "# 100 is suggested for a class that keeps its pixels whatever the trust, and 1 for the rest. Look at the "
      "maps,\n"
      "# set 0.01 for a class whose labels do not suit the target, and then adjust by factors of 10.\n"
      "[trust]\n";
  for (const Json& entry : study["classes"]) {
    if (!entry.contains("suggested_trust")) continue;
    text += fmt::format("\"{}\" = {}  # {}: {} of its pixels are the same under 0.01 and 100\n",
                        entry["code"].dump(), entry["suggested_trust"].get<double>(),
                        quote_toml(entry["name"].get<std::string>()), percent(entry["overlap"]));
  }
  return text;
}

std::string trust_report(const Json& study, const fs::path& folder) {
  std::string maps;
  for (const double trust : kStudiedTrusts) {
    maps += html::picture(folder / trust_folder(trust) / kPreviewFolder / "classes.png",
                          fmt::format("Trust {}", trust));
  }
  std::vector<std::string> colours;
  Legend legend;
  for (const Json& entry : study["classes"]) {
    colours.push_back(entry["colour"]);
    legend.push_back(class_from(entry));
  }
  std::vector<std::string> warnings = study["warnings"];
  std::erase(warnings, trust_verdict(study));
  const fs::path image = folder / trust_folder(kStudiedTrusts[0]) / kPreviewFolder / "image.png";
  return html::page(
      "Trust in the labels",
      html::verdict({trust_verdict(study)}, study["runs"][1]["needs_labels"]) +
          html::section("Warnings", html::list(warnings)) +
          html::section("Accuracy", trust_accuracy_table(study).html()) +
          html::section("Maps", html::gallery("medium", maps) + html::class_key(legend) +
                                    html::gallery("medium", html::picture(image, "The image"))) +
          html::section(
              "Classes",
              trust_table(study).html(colours) +
                  html::paragraph("Drift is how far a class's mean moved, in standard deviations. Stable is "
                                  "the share of its pixels that have the same class under all three trusts. "
                                  "The suggestions are in trust.toml.")));
}

}  // namespace potters
