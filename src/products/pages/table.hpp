#pragma once

#include <functional>
#include <string>
#include <vector>

namespace potters {

/// Rows of plain text, the first of them the header, for a terminal, a spreadsheet or a page.
struct Table {
  using Row = std::vector<std::string>;

  std::vector<Row> rows;

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string csv() const;
  /// `colours`, if given, has a swatch for the first cell of each row after the header.
  [[nodiscard]] std::string html(const std::vector<std::string>& colours = {}) const;
};

/// A table that is too long to hold: it gives each row to the sink that it is called with, as often as it is asked.
using RowSink = std::function<void(const Table::Row&)>;
using RowSource = std::function<void(const RowSink&)>;
using TextSink = std::function<void(const std::string&)>;

/// As Table's, a line at a time.
void write_text(const RowSource& rows, const TextSink& write);
void write_csv(const RowSource& rows, const TextSink& write);

std::string percent(double fraction);

}  // namespace potters
