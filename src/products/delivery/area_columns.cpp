#include "products/delivery/area_columns.hpp"

#include <fmt/format.h>

namespace potters {

namespace {

/// Calls `take(heading, cell)` for each column.
template <typename Take>
void for_each_column(const AreaColumns& columns, const AreaRow& row, Take take) {
  const auto code = [](std::optional<int> own) { return own ? fmt::to_string(*own) : ""; };
  const auto hectares = [](std::optional<double> own) { return own ? fmt::format("{:.4f}", *own) : ""; };
  take("region", row.region);
  take("region_id", fmt::to_string(row.region_id));
  if (columns.of_transitions) take("from", row.from);
  if (columns.of_transitions) take("from_code", code(row.from_code));
  take(columns.of_transitions ? "to" : "class", row.name);
  take(columns.of_transitions ? "to_code" : "code", code(row.code));
  if (columns.of_transitions) take("changed", row.changed ? "1" : "0");
  take("pixels", fmt::to_string(row.pixels));
  take("hectares", hectares(row.hectares.mapped));
  if (!columns.of_transitions) take("share", fmt::format("{:.6f}", row.share));
  if (columns.has_truth) {
    take("truth_pixels", fmt::to_string(row.truth_pixels));
    take("estimated_hectares", hectares(row.hectares.estimated));
    take("margin_hectares", hectares(row.hectares.margin));
  }
  if (columns.of_transitions) return;
  const auto take_change = [&](const std::string& name, const Hectares& change) {
    take(name + "_hectares", hectares(change.mapped));
    if (columns.has_truth) take("estimated_" + name + "_hectares", hectares(change.estimated));
    if (columns.has_truth) take(name + "_margin_hectares", hectares(change.margin));
  };
  if (columns.has_change) take_change("gain", row.gain);
  if (columns.has_change) take_change("loss", row.loss);
  if (columns.has_superclasses) take("superclass", row.superclass);
}

}  // namespace

Table::Row AreaColumns::headings() const {
  Table::Row row;
  for_each_column(*this, {},
                  [&](std::string heading, const std::string& /*cell*/) { row.push_back(std::move(heading)); });
  return row;
}

Table::Row AreaColumns::cells(const AreaRow& row) const {
  Table::Row texts;
  for_each_column(*this, row,
                  [&](const std::string& /*heading*/, std::string cell) { texts.push_back(std::move(cell)); });
  return texts;
}

}  // namespace potters
