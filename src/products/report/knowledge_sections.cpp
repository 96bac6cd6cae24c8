#include "products/report/knowledge_sections.hpp"

#include <fmt/format.h>

#include "base/core/numbers.hpp"
#include "products/pages/html.hpp"
#include "products/pages/map_figures.hpp"
#include "products/pages/table.hpp"

namespace potters {

std::string rules_section(const RunRecord& record, const fs::path& previews) {
  if (!record.details.contains("rules")) return "";
  Table table{{{"Rule", "Its pixels", "Against the evidence", "Share of the map"}}};
  std::vector<std::string> colours;
  for (const Json& rule : record.details["rules"]) {
    const std::int64_t overruled = rule.at("overruled_pixels");
    table.rows.push_back({fmt::format("{}: --{} {}", rule.at("number").dump(), rule.at("kind").get<std::string>(),
                                      rule.at("rule").get<std::string>()),
                          rule.at("pixels").dump(), fmt::to_string(overruled),
                          percent(ratio(overruled, record.valid_pixels))});
    colours.push_back(rule.at("colour"));
  }
  return html::paragraph(
             "A rule that fixes a class decides all of its land. One that forbids a class decides the pixels whose "
             "own evidence favoured it. A rule that often goes against the evidence is worth a second look.") +
         table.html(colours) +
         MapFigures(record).plain(previews / "rules.png", "The pixels that each rule decided, as in rules.tif");
}

std::string layers_section(const RunRecord& record) {
  if (!record.details.contains("layers")) return "";
  const auto weight = [](const Json& value) {
    return value.is_null() ? "" : fmt::format("{:.2f}", value.get<double>());
  };
  Table table{{{"Layer", "Has data on", "Weight in the model", "Weight by the target's labels"}}};
  for (const Json& layer : record.details["layers"])
    table.rows.push_back({layer.at("path"), percent(layer.at("covered_share")), weight(layer.at("weight")),
                          weight(layer.at("own_weight"))});
  return html::block(
      "together",
      html::paragraph(
          "A weight is near 0 for a layer that told nothing of held-out labels beyond what the image did, and "
          "near 1 for one that is all news.") +
          table.html());
}

}  // namespace potters
