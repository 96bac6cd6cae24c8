#include "geo/labels/legend_file.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/text_file.hpp"

namespace potters {
namespace {

enum Column { kCode, kName, kColour, kSuperclass };
/// Where each Column is in a row, or -1.
using Columns = std::array<int, 4>;

std::optional<Columns> parse_header(const TableRow& row) {
  // The first spelling of each that is present wins.
  const std::array<std::vector<std::string>, 4> spellings{{{"code", "class code", "value", "id", "class id"},
                                                           {"name", "class name", "label", "class", "description"},
                                                           {"colour", "color", "hex", "rgb"},
                                                           {"superclass", "super class", "group", "parent"}}};
  std::vector<std::string> titles;
  for (std::string cell : row.cells) {
    std::ranges::replace(cell, '_', ' ');
    titles.push_back(fold(cell.starts_with('#') ? cell.substr(1) : cell));
  }
  Columns columns{-1, -1, -1, -1};
  for (int c = 0; c < count(columns); ++c) {
    for (const std::string& spelling : spellings[c]) {
      const auto found = std::ranges::find(titles, spelling);
      if (columns[c] < 0 && found != titles.end()) columns[c] = static_cast<int>(found - titles.begin());
    }
  }
  return columns[kCode] >= 0 && columns[kName] >= 0 ? std::optional(columns) : std::nullopt;
}

/// A whole number, also as spreadsheets write one: "3.0", "3,00", "'3", "12 100".
std::optional<std::int64_t> parse_code(const std::string& cell) {
  const std::string text = plain_number(cell);
  const bool may_be_thousands =
      text.size() > 4 && text[text.size() - 4] == '.' && text.find('e') == std::string::npos;
  return may_be_thousands ? std::nullopt : parse_integer(text);
}

/// "#rrggbb", "#rgb", "#rrggbbaa", "rrggbb", or three numbers from 0 to 255.
std::optional<int> parse_colour(const std::string& cell) {
  std::string hex = cell.starts_with('#') ? cell.substr(1) : cell;
  if (cell.starts_with('#') && hex.size() == 3) hex = {hex[0], hex[0], hex[1], hex[1], hex[2], hex[2]};
  if ((hex.size() == 6 || hex.size() == 8) &&
      hex.find_first_not_of("0123456789abcdefABCDEF") == std::string::npos) {
    return std::stoi(hex.substr(0, 6), nullptr, 16);
  }
  std::string text = fold(cell);
  std::ranges::replace_if(
      text, [](char c) { return std::string_view("rgb(),;").find(c) != std::string_view::npos; }, ' ');
  const std::vector<std::string> channels = split(fold(text), ' ');
  int colour = 0;
  for (const std::string& channel : channels) {
    const auto value = parse_integer(channel);
    if (channels.size() != 3 || !value || *value < 0 || *value > 255) return std::nullopt;
    colour = colour << 8 | static_cast<int>(*value);
  }
  return colour;
}

bool starts_table(const TableRow& row) {
  return row.cells.size() >= 2 && (parse_header(row) || parse_code(row.cells[0]));
}

/// The rows from the header or the first class on, under the separator that finds one soonest.
std::vector<TableRow> find_table(const std::string& text, const std::string& path) {
  std::vector<TableRow> best;
  for (const char separator : kCellSeparators) {
    std::vector<TableRow> rows = parse_table(text, separator, path);
    rows.erase(rows.begin(), std::ranges::find_if(rows, starts_table));
    if (!rows.empty() && (best.empty() || rows.front().line < best.front().line)) best = rows;
  }
  // A title can look like a class, as in "2024, draft"; a header further down settles it.
  const auto header = std::ranges::find_if(best.begin(), best.begin() + std::min(count(best), 3),
                                           [](const TableRow& row) { return parse_header(row).has_value(); });
  if (header != best.end() && parse_header(*header)) best.erase(best.begin(), header);
  return best;
}

LandClass parse_class(const TableRow& row, const std::optional<Columns>& header, const std::string& path) {
  const Columns columns = header.value_or(Columns{0, 1, 2, 3});
  const auto cell = [&](Column c) {
    return columns[c] >= 0 && columns[c] < count(row.cells) ? row.cells[columns[c]] : "";
  };
  const auto code = parse_code(cell(kCode));
  if (!code || std::abs(*code) > LandClass::kLargestCode) {
    throw bad_input("{}: line {}: the code \"{}\" is not a plain whole number up to {}", path, row.line,
                    cell(kCode), LandClass::kLargestCode);
  }
  if (cell(kName).empty() || (!header && cell(kName).starts_with('#') && parse_colour(cell(kName))))
    throw bad_input("{}: line {}: code {} has no name", path, row.line, *code);

  LandClass entry{.code = static_cast<int>(*code), .name = cell(kName), .superclass = cell(kSuperclass)};
  if (const auto colour = parse_colour(cell(kColour))) {
    entry.colour = *colour;
  } else if (!header && count(row.cells) == 3 && !cell(kColour).starts_with('#')) {
    entry.superclass = cell(kColour);
  } else if (!cell(kColour).empty()) {
    throw bad_input("{}: line {}: \"{}\" is not a colour; write #rrggbb", path, row.line, cell(kColour));
  }
  return entry;
}

/// A line of a .clr file or of QGIS's colour-map export: a code, red, green, blue, and perhaps alpha and a name.
std::optional<TableRow> colour_map_row(std::string_view line, int number) {
  std::vector<std::string> numbers;
  for (line = trim(line); numbers.size() < 5 && !line.empty();) {
    const std::size_t end = std::min(line.find_first_of(", \t"), line.size());
    if (!parse_integer(line.substr(0, end))) break;
    numbers.emplace_back(line.substr(0, end));
    line = trim(line.substr(std::min(end + 1, line.size())));
  }
  if (numbers.size() < 4) return std::nullopt;
  return TableRow{number,
                  {numbers[0], std::string(line.empty() ? numbers[0] : line),
                   fmt::format("{} {} {}", numbers[1], numbers[2], numbers[3])}};
}

/// As rows of code, name and colour; none if the text is no colour map.
std::vector<TableRow> colour_map_rows(const std::string& text) {
  std::vector<TableRow> rows;
  int number = 0;
  for (const std::string& line : split(text, '\n')) {
    ++number;
    if (trim(line).empty() || trim(line).starts_with('#') || line.starts_with("INTERPOLATION:")) continue;
    const auto row = colour_map_row(line, number);
    if (!row) return {};
    rows.push_back(*row);
  }
  return rows;
}

}  // namespace

Legend read_legend_file(const std::string& path, const std::string& encoding, std::vector<std::string>& warnings) {
  constexpr int kMostRows = 10'000;
  const DecodedText decoded = read_text_file(path, encoding);
  if (!decoded.guessed_encoding.empty()) {
    warnings.push_back(fmt::format("{}: is not UTF-8 and is read as {}; --encoding names another", path,
                                   decoded.guessed_encoding));
  }
  std::vector<TableRow> rows = colour_map_rows(decoded.text);
  const bool colour_map = !rows.empty();
  if (!colour_map) rows = find_table(decoded.text, path);
  if (count(rows) > kMostRows) throw bad_input("{}: has more than {} rows", path, kMostRows);
  const auto header = rows.empty() ? std::nullopt : parse_header(rows.front());

  Legend legend;
  for (const TableRow& row : rows) {
    if (parse_header(row) || (row.cells.front().starts_with('#') && !parse_colour(row.cells.front()))) continue;
    if (header) require_no_more_cells(row, rows.front().cells.size(), path);
    LandClass entry = parse_class(row, header, path);
    if (colour_map && parse_integer(entry.name) == entry.code) entry.name.clear();
    const int earlier = index_of_code(legend, entry.code);
    if (earlier < 0) {
      legend.push_back(entry);
    } else if (fold(legend[earlier].name) != fold(entry.name)) {
      throw bad_input("{}: line {}: code {} has two names, \"{}\" and \"{}\"", path, row.line, entry.code,
                      legend[earlier].name, entry.name);
    }
  }
  if (legend.empty()) throw bad_input("{}: has no rows of code,name[,colour][,superclass]", path);
  return legend;
}

}  // namespace potters
