#include "products/pages/table.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/core/text.hpp"

namespace potters {
namespace {

std::size_t characters(const std::string& utf8) {
  return std::ranges::count_if(utf8, [](char byte) { return (byte & 0xc0) != 0x80; });
}

std::string whole_text(const Table& table, void (*write)(const RowSource&, const TextSink&)) {
  std::string text;
  write([&](const RowSink& take) { std::ranges::for_each(table.rows, take); },
        [&](const std::string& line) { text += line; });
  return text;
}

}  // namespace

void write_text(const RowSource& rows, const TextSink& write) {
  std::vector<std::size_t> widths;
  rows([&](const Table::Row& row) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], characters(row[c]));
  });
  rows([&](const Table::Row& row) {
    std::string line;
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::string padding(widths[c] - characters(row[c]), ' ');
      line += c == 0 ? row[c] + padding : "  " + padding + row[c];
    }
    write(line + '\n');
  });
}

void write_csv(const RowSource& rows, const TextSink& write) {
  rows([&](const Table::Row& row) {
    std::string line;
    for (std::size_t c = 0; c < row.size(); ++c) line += quote_csv(row[c]) + (c + 1 < row.size() ? ',' : '\n');
    write(line);
  });
}

std::string Table::text() const { return whole_text(*this, write_text); }

std::string Table::csv() const { return whole_text(*this, write_csv); }

std::string Table::html(const std::vector<std::string>& colours) const {
  std::string result = R"(<div class="scroll"><table>)";
  for (std::size_t r = 0; r < rows.size(); ++r) {
    result += "<tr>";
    for (std::size_t c = 0; c < rows[r].size(); ++c) {
      const bool swatch = c == 0 && r > 0 && !colours.empty();
      result +=
          fmt::format("<{0}>{1}{2}</{0}>", r == 0 ? "th" : "td",
                      swatch ? fmt::format(R"(<i style="background:{}"></i>)", escape_markup(colours[r - 1])) : "",
                      escape_markup(rows[r][c]));
    }
    result += "</tr>\n";
  }
  return result + "</table></div>\n";
}

std::string percent(double fraction) { return fmt::format("{:.1f}%", 100 * fraction); }

}  // namespace potters
