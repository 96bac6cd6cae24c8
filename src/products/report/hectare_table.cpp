#include "products/report/hectare_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <map>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"
#include "products/pages/html.hpp"
#include "products/pages/table.hpp"

namespace potters {

namespace {

/// Gives each row its estimate in one level of an assessment, and adds those classes that only the truth has.
void add_assessed_areas(std::vector<AreaRow>& rows, const Json& level) {
  for (const Json& entry : level.at("classes")) {
    if (!entry.contains("area_hectares")) continue;
    const std::string name = entry.at("name");
    auto row = std::ranges::find(rows, label_key(name), [](const AreaRow& own) { return label_key(own.name); });
    // A map with no names has only its codes to go by.
    if (row == rows.end()) row = std::ranges::find(rows, entry.at("code").dump(), &AreaRow::name);
    if (row == rows.end())
      row = rows.insert(row, {.name = name, .superclass = entry.value("superclass", ""), .hectares = {0}});
    row->hectares.estimated = entry["area_hectares"].at("value");
    if (const Json& margin = entry["area_hectares"].at("margin"); !margin.is_null()) row->hectares.margin = margin;
  }
}

bool has_land(const AreaRow& row) { return row.pixels > 0 || row.hectares.estimated.value_or(0) > 0; }

class HectareRows {
 public:
  HectareRows(const std::vector<RegionAreas>& regions, const Legend& legend) : legend_(legend) {
    double largest = 0;
    for (const RegionAreas& region : regions) {
      for (const AreaRow& row : region.classes) {
        largest = std::max(largest, row.hectares.mapped.value_or(0));
        has_estimates_ = has_estimates_ || row.hectares.estimated;
      }
      for (const AreaRow& row : region.superclasses) has_estimates_ = has_estimates_ || row.hectares.estimated;
    }
    has_areas_ = largest > 0;
    decimals_ = largest >= 1e5 ? 0 : largest >= 100 ? 1 : 2;
  }

  [[nodiscard]] std::string headings() const {
    return fmt::format("<thead><tr><th>Class</th><th>Code</th><th>{}</th><th>Share</th>{}</tr></thead>\n",
                       has_areas_ ? "On the map, ha" : "Pixels",
                       has_estimates_ ? "<th>Estimated, ha</th><th>95% interval, ha</th>" : "");
  }

  [[nodiscard]] std::string heading(const std::string& region) const {
    return fmt::format("<tr class=\"heading\"><th colspan=\"{}\">{}</th></tr>\n", has_estimates_ ? 6 : 4,
                       escape_markup(region));
  }

  [[nodiscard]] std::string rows(const RegionAreas& region) const {
    std::vector<AreaRow> left = region.classes;
    std::erase_if(left, [](const AreaRow& row) { return !has_land(row); });
    if (left.empty()) return "<tr><td>No mapped land</td></tr>\n";
    std::vector<AreaRow> totals = region.superclasses;
    std::erase_if(totals, [](const AreaRow& total) { return total.superclass.empty(); });
    const auto rank = [&](const AreaRow& own) { return place_of(own) < 0 ? count(legend_) : place_of(own); };
    std::ranges::stable_sort(left, {}, rank);
    std::ranges::stable_sort(totals, {}, [&](const AreaRow& total) {
      const std::vector<int> members = members_of(legend_, total.name);
      return members.empty() ? count(legend_) : members.front();
    });
    std::string markup;
    for (const AreaRow& total : totals) {
      const auto is_part = [&](const AreaRow& own) {
        return label_key(own.superclass.empty() ? own.name : own.superclass) == label_key(total.name);
      };
      if (std::ranges::all_of(left, [&](const AreaRow& own) {
            return !is_part(own) || label_key(own.name) == label_key(total.name);
          }))
        continue;
      markup += row(total, "total");
      // Where the truth names only the superclass, that is the total, and no class of its own.
      const auto is_namesake = [&](const AreaRow& own) {
        return own.pixels == 0 && label_key(own.name) == label_key(total.name);
      };
      const bool has_own_estimates = std::ranges::any_of(
          left, [&](const AreaRow& own) { return is_part(own) && !is_namesake(own) && own.hectares.estimated; });
      for (const AreaRow& own : left) {
        if (is_part(own) && (has_own_estimates || !is_namesake(own))) markup += row(own, "part");
      }
      std::erase_if(left, is_part);
    }
    for (const AreaRow& own : left) markup += row(own, "");
    return markup;
  }

 private:
  /// In the legend, or -1. Truth may have given a class its name.
  [[nodiscard]] int place_of(const AreaRow& own) const {
    const auto [known, is_first] = places_.try_emplace(own.name);
    if (is_first) known->second = index_of_name(legend_, own.name);
    const int k = known->second;
    return k < 0 && own.code && own.pixels > 0 ? index_of_code(legend_, *own.code) : k;
  }

  [[nodiscard]] std::string row(const AreaRow& own, const std::string& kind) const {
    const auto& [mapped, estimated, margin] = own.hectares;
    const int k = kind == "total" ? -1 : place_of(own);
    Table::Row cells{k < 0 ? "" : fmt::to_string(legend_[k].code),
                     has_areas_ ? grouped_number(mapped.value_or(0), decimals_)
                                : grouped_number(static_cast<double>(own.pixels)),
                     percent(own.share)};
    if (has_estimates_) {
      cells.push_back(estimated ? grouped_number(*estimated, decimals_) : "");
      cells.push_back(estimated && margin ? fmt::format("± {}", grouped_number(*margin, decimals_))
                      : estimated         ? "none"
                                          : "");
    }
    return fmt::format("<tr class=\"{}\"><td>{}{}</td><td>{}</td></tr>\n", kind,
                       k < 0 ? "" : html::swatch(legend_[k].colour), escape_markup(own.name),
                       fmt::join(cells, "</td><td>"));
  }

  const Legend& legend_;
  mutable std::map<std::string, int> places_;  ///< Every region asks for the same names.
  bool has_areas_ = false;
  bool has_estimates_ = false;
  int decimals_ = 1;
};

}  // namespace

std::string grouped_number(double value, int decimals) {
  std::string text = fmt::format("{:.{}f}", value, decimals);
  for (int at = count(text) - (decimals > 0 ? decimals + 1 : 0) - 3; at > (value < 0 ? 1 : 0); at -= 3)
    text.insert(at, 1, ',');
  return text;
}

RegionAreas areas_of_record(const RunRecord& record, const Json& assessment) {
  const Superclasses upper(record.legend());
  RegionAreas areas{.superclasses = std::vector<AreaRow>(upper.legend.size())};
  double all = 0;
  for (const ClassRecord& entry : record.classes) all += entry.hectares.value_or(entry.pixels);
  const auto add = [&](AreaRow& row, const LandClass& as, const ClassRecord& entry) {
    row.name = as.label();
    row.code = as.code;
    row.superclass = as.superclass;
    row.pixels += entry.pixels;
    row.share += ratio(entry.hectares.value_or(entry.pixels), all);
    if (entry.hectares) row.hectares.mapped = row.hectares.mapped.value_or(0) + *entry.hectares;
  };
  for (int k = 0; k < count(record.classes); ++k) {
    add(areas.classes.emplace_back(), record.classes[k].land, record.classes[k]);
    add(areas.superclasses[upper.places[k]], upper.legend[upper.places[k]], record.classes[k]);
  }
  if (assessment.is_null()) return areas;
  add_assessed_areas(areas.classes, assessment);
  add_assessed_areas(areas.superclasses, assessment.value("superclasses", assessment));
  return areas;
}

std::string hectare_table(const std::vector<RegionAreas>& regions, const Legend& legend) {
  const HectareRows rows(regions, legend);
  std::string markup = rows.headings();
  for (const RegionAreas& region : regions)
    markup += (regions.size() > 1 ? rows.heading(region.name) : "") + rows.rows(region);
  return html::block("scroll", "<table>" + markup + "</table>");
}

}  // namespace potters
