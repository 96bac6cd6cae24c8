#pragma once

#include <string>
#include <vector>

#include "core/unicode.hpp"

namespace potters {

/// A small text file as UTF-8 with "\n" for every line end, however an editor or a spreadsheet saved it.
DecodedText read_text_file(const std::string& path, const std::string& encoding = {});

struct TableRow {
  int line = 0;
  std::vector<std::string> cells;  ///< Unquoted and trimmed, without the empty ones at the end.
};

/// The rows, empty ones aside, of a table whose cells are parted by `separator`. `path` is for errors.
std::vector<TableRow> parse_table(const std::string& text, char separator, const std::string& path);

}  // namespace potters
