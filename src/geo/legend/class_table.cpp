#include "geo/legend/class_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"

namespace potters {

namespace {

// The titles of each kind of column. The first that is present wins.
using Titles = std::initializer_list<std::string_view>;
const Titles kCodeTitles{"code",     "class code", "value",    "grid code", "gridcode", "pixel value",
                         "map code", "id",         "class id", "nb lab",    "dn"};
const Titles kNameTitles{"name",     "class name", "class names", "classname",   "label",       "label3", "class",
                         "category", "land cover", "landcover",   "lccownlabel", "description", "label2", "label1"};
const Titles kColourTitles{"colour", "color", "hex", "rgb", "colour code", "color code", "hex code"};
const Titles kSuperclassTitles{"superclass", "super class", "group", "parent", "label1"};
const std::array<Titles, 3> kChannelTitles{{{"red", "r"}, {"green", "g"}, {"blue", "b"}}};

/// Where each is in a row, or -1.
struct Columns {
  std::vector<int> codes{0};
  int name = 1;
  int colour = 2;
  int superclass = 3;
  std::array<int, 3> channels{-1, -1, -1};
  double channel_scale = 1;
};

Columns columns_of(const TableRow& header) {
  std::vector<std::string> titles;
  for (std::string cell : header.cells) {
    std::ranges::replace(cell, '_', ' ');
    titles.push_back(fold(cell.starts_with('#') ? cell.substr(1) : cell));
  }
  const auto first_of = [&](const Titles& spellings) {
    for (const std::string_view spelling : spellings) {
      if (const auto found = std::ranges::find(titles, spelling); found != titles.end())
        return static_cast<int>(found - titles.begin());
    }
    return -1;
  };
  Columns columns{{}, first_of(kNameTitles), first_of(kColourTitles), first_of(kSuperclassTitles)};
  if (columns.superclass == columns.name) columns.superclass = -1;
  std::ranges::transform(kChannelTitles, columns.channels.begin(), first_of);
  for (const std::string_view spelling : kCodeTitles) {
    if (const int c = first_of({spelling}); c >= 0) columns.codes.push_back(c);
  }
  for (int c = 0; c < count(titles); ++c) {
    const bool is_of_codes = titles[c].starts_with("code ") || titles[c].ends_with(" code");
    if (is_of_codes && c != columns.colour && std::ranges::count(columns.codes, c) == 0) columns.codes.push_back(c);
  }
  return columns;
}

std::optional<Columns> parse_header(const TableRow& row) {
  const Columns columns = columns_of(row);
  return !columns.codes.empty() && columns.name >= 0 ? std::optional(columns) : std::nullopt;
}

std::string cell_of(const TableRow& row, int column) {
  return column >= 0 && column < count(row.cells) ? row.cells[column] : "";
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
  if (text.starts_with('-') || text.find(" -") != std::string::npos || text.find(",-") != std::string::npos)
    return std::nullopt;
  std::ranges::replace_if(
      text, [](char c) { return std::string_view("rgb(),;-").find(c) != std::string_view::npos; }, ' ');
  const std::vector<std::string> channels = split(fold(text), ' ');
  int colour = 0;
  for (const std::string& channel : channels) {
    const auto value = parse_integer(channel);
    if (channels.size() != 3 || !value || *value < 0 || *value > 255) return std::nullopt;
    colour = colour << 8 | static_cast<int>(*value);
  }
  return colour;
}

/// ArcGIS and ERDAS keep channels as fractions.
void settle_channel_scale(Columns& columns, const std::vector<TableRow>& rows) {
  double largest = 0;
  for (const TableRow& row : rows) {
    for (const int c : columns.channels)
      largest = std::max(largest, parse_number(plain_number(cell_of(row, c))).value_or(0));
  }
  columns.channel_scale = largest <= 1 ? 255 : 1;
}

int colour_of_channels(const TableRow& row, const Columns& columns) {
  int colour = 0;
  for (const int c : columns.channels) {
    const double value = columns.channel_scale * parse_number(plain_number(cell_of(row, c))).value_or(-1);
    if (value < 0 || value > 255) return LandClass::kNoColour;
    colour = colour << 8 | static_cast<int>(std::lround(value));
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

LandClass parse_class(const TableRow& row, const std::optional<Columns>& header, int code_column,
                      const std::string& path) {
  const Columns columns = header.value_or(Columns());
  const std::string name = cell_of(row, columns.name);
  const std::string shade = cell_of(row, columns.colour);
  const auto code = parse_code(cell_of(row, code_column));
  if (!code || std::abs(*code) > LandClass::kLargestCode) {
    throw bad_input("{}: line {}: the code \"{}\" is not a plain whole number up to {}", path, row.line,
                    cell_of(row, code_column), LandClass::kLargestCode);
  }
  if (name.empty() || (!header && name.starts_with('#') && parse_colour(name)))
    throw bad_input("{}: line {}: code {} has no name", path, row.line, *code);
  LandClass entry{static_cast<int>(*code), name, colour_of_channels(row, columns),
                  cell_of(row, columns.superclass)};
  if (const auto colour = parse_colour(shade)) {
    entry.colour = *colour;
  } else if (!header && count(row.cells) == 3 && !shade.starts_with('#')) {
    entry.superclass = shade;
  } else if (!shade.empty()) {
    throw bad_input("{}: line {}: \"{}\" is not a colour; write #rrggbb", path, row.line, shade);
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

Legend parse_classes(const std::vector<TableRow>& rows, const std::optional<Columns>& header, int code_column,
                     const std::string& path) {
  Legend legend;
  for (const TableRow& row : rows) {
    if (parse_header(row) || (row.cells.front().starts_with('#') && !parse_colour(row.cells.front()))) continue;
    if (header) require_no_more_cells(row, rows.front().cells.size(), path);
    const LandClass entry = parse_class(row, header, code_column, path);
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

}  // namespace

std::vector<Legend> read_class_table(const std::string& text, const std::string& path) {
  constexpr int kMostRows = 10'000;
  std::vector<TableRow> rows = colour_map_rows(text);
  const bool is_colour_map = !rows.empty();
  if (!is_colour_map) rows = find_table(text, path);
  if (count(rows) > kMostRows) throw bad_input("{}: has more than {} rows", path, kMostRows);
  auto header = rows.empty() ? std::nullopt : parse_header(rows.front());
  if (header) settle_channel_scale(*header, rows);

  std::vector<Legend> legends;
  std::exception_ptr fault;
  for (const int column : header.value_or(Columns()).codes) {
    // A column is of codes if its first class has one. A slip further down is then an error.
    const bool starts_well = rows.size() > 1 && parse_code(cell_of(rows[1], column));
    try {
      legends.push_back(parse_classes(rows, header, column, path));
    } catch (const Error&) {
      if (legends.empty() && starts_well) throw;
      if (!fault) fault = std::current_exception();
    }
  }
  if (legends.empty()) std::rethrow_exception(fault);
  for (LandClass& entry : legends.front()) {
    if (is_colour_map && parse_integer(entry.name) == entry.code) entry.name.clear();
  }
  return legends;
}

Legend read_attribute_table(const std::vector<TableRow>& rows) {
  if (rows.empty()) return {};
  Columns columns = columns_of(rows.front());
  settle_channel_scale(columns, rows);
  // The raster's own values are in "Value", whatever other codes the table has.
  const auto values =
      std::ranges::find(rows.front().cells, "value", [](const std::string& title) { return fold(title); });
  if (values != rows.front().cells.end()) columns.codes = {static_cast<int>(values - rows.front().cells.begin())};
  if (columns.codes.empty()) return {};
  const auto has_words = [&](int c) {
    return std::any_of(rows.begin() + 1, rows.end(), [&](const TableRow& row) {
      const std::string cell = cell_of(row, c);
      return !cell.empty() && !parse_number(cell) && !cell.starts_with('#');
    });
  };
  for (int c = 0; c < count(rows.front().cells) && !has_words(columns.name); ++c)
    columns.name = c == columns.colour ? -1 : c;
  if (!has_words(columns.name)) columns.name = -1;

  Legend legend;
  for (const TableRow& row : rows) {
    auto entry = described_class(cell_of(row, columns.codes.front()), cell_of(row, columns.name),
                                 cell_of(row, columns.colour));
    if (!entry || entry->name.empty()) continue;
    if (entry->colour == LandClass::kNoColour) entry->colour = colour_of_channels(row, columns);
    if (columns.superclass != columns.name) entry->superclass = cell_of(row, columns.superclass);
    legend.push_back(*entry);
  }
  return legend;
}

const Legend& best_fitting(const std::vector<Legend>& legends, const std::vector<int>& codes) {
  return *std::ranges::max_element(legends, {}, [&](const Legend& legend) {
    return std::ranges::count_if(codes, [&](int code) { return index_of_code(legend, code) >= 0; });
  });
}

std::optional<LandClass> described_class(const std::string& code, std::string_view label,
                                         const std::string& colour) {
  const auto number = parse_integer(code);
  if (!number || std::abs(*number) > LandClass::kLargestCode) return std::nullopt;
  std::string name(trim(label));
  const std::string own = std::to_string(*number);
  if (parse_integer(plain_number(name)) == number) name.clear();
  // As in "10 - Tree cover".
  const std::size_t rest = name.find_first_not_of(" -:=)", own.size());
  if (name.starts_with(own) && rest > own.size() && rest < name.size() &&
      std::isdigit(static_cast<unsigned char>(name[rest])) == 0)
    name.erase(0, rest);
  return LandClass{static_cast<int>(*number), name, parse_colour(colour).value_or(LandClass::kNoColour)};
}

}  // namespace potters
