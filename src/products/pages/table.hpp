#pragma once

#include <string>
#include <vector>

namespace potters {

/// Rows of plain text, the first of them the header, for a terminal, a spreadsheet or a page.
struct Table {
  std::vector<std::vector<std::string>> rows;

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string csv() const;
  /// `colours`, if given, has a swatch for the first cell of each row after the header.
  [[nodiscard]] std::string html(const std::vector<std::string>& colours = {}) const;
};

std::string percent(double fraction);

}  // namespace potters
