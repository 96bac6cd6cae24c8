#include "base/files/text_file.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/files.hpp"

namespace potters {

DecodedText read_text_file(const std::string& path, const std::string& encoding, std::size_t most_bytes) {
  DecodedText decoded = decode_text(read_file(path, most_bytes), encoding);
  std::string_view raw = decoded.text;
  if (raw.ends_with('\x1a')) raw.remove_suffix(1);  // The end-of-file mark of DOS.

  std::string text;
  for (std::size_t i = 0; i < raw.size(); ++i) {
    const char c = raw[i];
    if (c == '\r' && (raw.substr(i + 1).starts_with('\n') || raw.substr(i + 1).starts_with("\r\n"))) continue;
    if ((static_cast<unsigned char>(c) < ' ' && c != '\t' && c != '\n' && c != '\r') ||
        raw.substr(i).starts_with("\ufffd")) {
      throw bad_input("{}: line {} is not text, so the file is damaged or of another kind", path,
                      std::ranges::count(text, '\n') + 1);
    }
    text += c == '\r' ? '\n' : c;
  }
  decoded.text = text;
  return decoded;
}

std::vector<TableRow> parse_table(const std::string& text, char separator, const std::string& path) {
  std::vector<TableRow> rows;
  TableRow row{1, {}};
  std::string cell;
  int line = 1;
  bool quoted = false;
  for (std::size_t i = 0; i <= text.size(); ++i) {
    const char c = i < text.size() ? text[i] : '\n';
    if (c == '\n') ++line;
    if (c == '"' && quoted && text[i + 1] == '"') {
      cell += text[++i];
    } else if (c == '"' && (quoted || trim(cell).empty())) {
      quoted = !quoted;
    } else if (quoted || (c != separator && c != '\n')) {
      cell += c == '\n' ? ' ' : c;
    } else {
      row.cells.emplace_back(trim(std::exchange(cell, {})));
      if (c != '\n') continue;
      while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
      if (!row.cells.empty()) rows.push_back(row);
      row = {line, {}};
    }
  }
  if (quoted) throw bad_input("{}: line {} opens a quotation that never closes", path, row.line);
  return rows;
}

std::string plain_number(const std::string& cell) {
  std::string text = fold(cell);
  std::erase_if(text, [](char c) { return c == ' ' || c == '\''; });
  std::ranges::replace(text, ',', '.');
  return text;
}

bool means_missing(const std::string& cell, bool among_numbers) {
  constexpr std::array kAnywhere{"",       "na",  "n/a", "<na>", "nan", "-nan", "null",
                                 "<null>", "\\n", "-",   "--",   "?",   ".",    "–"};
  constexpr std::array kAmongNumbers{
      "none", "nil",   "missing", "unknown", "nodata",     "no data",   "n.a.", "n.a", "nd",  "n.d.", "k.a.",
      "nv",   "empty", "blank",   "(blank)", "unlabelled", "unlabeled", "???",  "tbd", "inf", "-inf", "undefined"};
  const std::string word = fold(cell);
  const bool spreadsheet_error =
      word.starts_with('#') && (word.ends_with('!') || word.ends_with('?') || word == "#n/a" || word == "#nv");
  return spreadsheet_error || std::ranges::count(kAnywhere, word) > 0 ||
         (among_numbers && std::ranges::count(kAmongNumbers, word) > 0);
}

void require_no_more_cells(const TableRow& row, std::size_t header_cells, const std::string& path) {
  if (row.cells.size() <= header_cells) return;
  throw bad_input("{}: line {} has more cells than the header; quote a name that holds the separator", path,
                  row.line);
}

}  // namespace potters
