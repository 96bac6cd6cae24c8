#pragma once

#include <array>
#include <string>
#include <vector>

#include "base/core/unicode.hpp"

namespace potters {

/// A text file as UTF-8 with "\n" for every line end, however an editor or a spreadsheet saved it.
DecodedText read_text_file(const std::string& path, const std::string& encoding = {},
                           std::size_t most_bytes = 1'000'000);

/// What may part a table's cells, in the order they are tried.
inline constexpr std::array kCellSeparators{'\t', ';', '|', ','};

struct TableRow {
  int line = 0;
  std::vector<std::string> cells;  ///< Unquoted and trimmed, without the empty ones at the end.
};

/// The rows, empty ones aside, of a table whose cells are parted by `separator`. `path` is for errors.
std::vector<TableRow> parse_table(const std::string& text, char separator, const std::string& path);

/// A number's text without what spreadsheets put in it: spaces, apostrophes and a comma for the decimal point.
std::string plain_number(const std::string& cell);

/// Whether a cell is how R, pandas, a database or a spreadsheet writes "no value". Among numbers, more words count.
bool means_missing(const std::string& cell, bool among_numbers);

/// Throws if a row is longer than its table's header.
void require_no_more_cells(const TableRow& row, std::size_t header_cells, const std::string& path);

}  // namespace potters
