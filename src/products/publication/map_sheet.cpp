#include "products/publication/map_sheet.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include <cctype>
#include <cmath>
#include <unordered_map>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/superclasses.hpp"
#include "products/pages/html.hpp"
#include "products/publication/map_frame.hpp"
#include "products/report/hectare_table.hpp"

namespace potters {

const char* const kSheetStyle = R"(
body { max-width: 186mm; font-size: 10pt }
.sheet { line-height: 1.3; break-after: page; break-inside: avoid }
.sheet h1 { margin: 0; line-height: 1.3; overflow: hidden }
.sheet p { margin: 0; font-size: 8pt; overflow: hidden }
.sheet .byline { font-size: 10pt; margin-bottom: 3mm }
.sheet .middle { display: flex; flex-wrap: wrap; column-gap: 4mm; align-items: flex-start }
.sheet svg { margin: 0; flex: none }
.sheet svg text { font-size: 2.6px; fill: #222; text-anchor: middle }
.sheet image { image-rendering: pixelated }
.sheet rect { fill: none; stroke: #222; stroke-width: .25 }
.sheet .grid path { stroke: #000; stroke-opacity: .45; stroke-width: .15 }
.sheet .north text { font-size: 3.4px; font-weight: 600 }
.sheet .marks { display: flex; gap: 3mm; align-items: center; min-height: 14mm }
.sheet .key { margin: 1mm 0 2mm; columns: var(--columns); column-gap: 4mm }
.sheet .key span, .sheet .key strong { display: block; margin: 0; break-inside: avoid }
.sheet .key span { padding-left: 1.3em; text-indent: -1.3em }
.sheet .key strong { break-after: avoid }
.sheet .key .group { margin-bottom: .5em }
.sheet .credits { color: #555; font-size: 7pt }
@media print { .sheet .middle { flex-wrap: nowrap } }
@media (max-width: 520px) { .sheet .key { columns: 1 } .sheet .marks { flex-wrap: wrap } }
)";

namespace {

// In millimetres, within margins of 12 on both A4 and Letter.
constexpr double kSheetWidth = 186;
constexpr double kSheetHeight = 252;
constexpr double kColumnGap = 4;
constexpr double kPoint = 25.4 / 72;

double line_height(double points) { return 1.3 * kPoint * points; }

/// In widths of the type, for the widest of the usual fonts. What takes three bytes or more may be a full square.
double text_length(const std::string& text) {
  double length = 0;
  for (const unsigned char c : text)
    length += c >= 0xe0 ? 1 : (c & 0xc0) == 0x80 ? 0 : std::isupper(c) != 0 ? 0.8 : 0.62;
  return length;
}

/// A line that breaks leaves some of its width unused.
double lines_of(double length, double points, double width) {
  const double lines = length * kPoint * points / width;
  return lines <= 1 ? 1 : std::ceil(1.15 * lines);
}

/// A paragraph or a heading in at most so many lines, and the height that it takes.
struct SheetText {
  SheetText(const std::string& tag, const std::string& kind, const std::string& text, double points,
            double most_lines)
      : height(line_height(points) * std::min(most_lines, lines_of(1.15 * text_length(text), points, kSheetWidth))),
        markup(fmt::format(R"(<{0} class="{1}" style="font-size:{2:g}pt;max-height:{3:.2f}mm">{4}</{0}>)", tag,
                           kind, points, height, escape_markup(text))) {}

  double height;
  std::string markup;
};

struct KeyLayout {
  double points = 0;
  int columns = 0;
  double width = 0;
  double height = 0;
};

/// The largest type, and then the columns, with which a legend fits a room. Failing that, the smallest.
KeyLayout lay_out_key(const Legend& shown, double width, int most_columns, double most_height) {
  std::vector<double> lengths;
  for (const LandClass& entry : shown) lengths.push_back(text_length(entry.label()) + 1.3);
  double gaps = 0;
  const Superclasses upper(shown);
  for (const LandClass& entry : upper.legend) {
    if (entry.superclass.empty()) continue;
    lengths.push_back(1.15 * text_length(entry.name));
    gaps += 0.4;
  }
  KeyLayout best;
  for (int points = 9; points >= 3 && (best.columns == 0 || best.height > most_height); --points) {
    best = {};
    for (int columns = 1; columns <= most_columns; ++columns) {
      const double own_width = (width + kColumnGap) / columns - kColumnGap;
      double lines = gaps;
      double tallest = 0;
      for (const double length : lengths) {
        lines += lines_of(length, points, own_width);
        tallest = std::max(tallest, lines_of(length, points, own_width));
      }
      const double height =
          3 + line_height(points) * (std::ceil(lines / columns) + (columns > 1 ? tallest + 1 : 0));
      if (best.columns == 0 || height < 0.9 * best.height)
        best = {static_cast<double>(points), columns, width, height};
    }
  }
  return best;
}

/// Of about 300 pixels an inch at its largest.
Picture sheet_picture(const Raster& classes, const Legend& shown) {
  constexpr int kLongestSide = 2400;
  const double step = std::max(1.0, ratio(std::max(classes.grid().width, classes.grid().height), kLongestSide));
  Picture picture{static_cast<int>(std::ceil(classes.grid().width / step)),
                  static_cast<int>(std::ceil(classes.grid().height / step))};
  std::unordered_map<float, std::uint8_t> places;
  for (const LandClass& entry : shown) {
    places[static_cast<float>(entry.code)] = picture.palette.size();
    picture.palette.push_back(entry.colour);
  }
  for (const float code : classes.thinned(picture.width, picture.height)) {
    const auto found = places.find(code);
    picture.planes.push_back(found == places.end() ? Picture::kTransparent : found->second);
  }
  return picture;
}

std::string reference_text(const CrsFacts& crs, const MapFrame& frame) {
  if (crs.wkt2.empty())
    return "The image has no coordinate reference system, so this map has no scale and no north.";
  std::string text = fmt::format("Grid: {:.90}{}; its unit is the {:.30}.", crs.name,
                                 crs.epsg ? fmt::format(" (EPSG:{})", *crs.epsg) : "", crs.unit);
  if (frame.denominator() < 1) return text;
  const double unit = std::pow(10, std::floor(std::log10(frame.denominator())) - 2);
  return text + fmt::format(" Scale 1:{} at the centre, printed at full size.",
                            grouped_number(unit * std::round(frame.denominator() / unit)));
}

}  // namespace

std::string dates_text(const DateRange& dates) {
  return dates.first == dates.last ? dates.first : dates.first + " to " + dates.last;
}

std::string map_sheet(const Raster& classes, const Legend& shown, const Imprint& imprint) {
  constexpr double kMarksHeight = 18;
  constexpr double kSideWidth = 52;
  const double title_length = text_length(imprint.title);
  const SheetText title("h1", "", imprint.title, title_length < 48 ? 17 : title_length < 110 ? 12 : 9, 4);
  const SheetText byline("p", "byline",
                         (imprint.author.empty() ? "" : imprint.author + " · ") + dates_text(imprint.dates), 10, 2);
  std::vector<std::string> small_print = imprint.credits;
  if (!imprint.licence.empty()) small_print.push_back("Licence: " + imprint.licence);
  small_print.emplace_back("Mapped with potters");
  const SheetText credits("p", "credits", fmt::to_string(fmt::join(small_print, " · ")), 7, 4);
  const double room = kSheetHeight - title.height - byline.height - 3 - kMarksHeight - credits.height;

  // The legend goes wherever the map is then the larger.
  const CrsFacts crs(classes.grid().crs);
  const KeyLayout below = lay_out_key(shown, kSheetWidth, 8, 0.4 * room);
  const KeyLayout beside = lay_out_key(shown, kSideWidth, 1, room);
  const MapFrame wide(classes.grid(), crs, kSheetWidth, std::max(room - below.height, room / 4));
  const MapFrame tall(classes.grid(), crs, kSheetWidth - kSideWidth - kColumnGap, room);
  const bool is_beside = beside.height <= room && beside.points >= below.points - 1 && tall.scale() > wide.scale();
  const MapFrame& frame = is_beside ? tall : wide;
  const KeyLayout& layout = is_beside ? beside : below;

  const std::string key =
      fmt::format(R"(<div style="--columns:{};font-size:{:g}pt;width:{:g}mm;max-width:100%">{}</div>)",
                  layout.columns, layout.points, layout.width, html::class_key(shown));
  return html::block("sheet",
                     title.markup + byline.markup +
                         html::block("middle", frame.map(sheet_picture(classes, shown)) + (is_beside ? key : "")) +
                         html::block("marks", frame.scale_bar() + frame.north_arrow() +
                                                  html::paragraph(reference_text(crs, frame))) +
                         (is_beside ? "" : key) + credits.markup);
}

}  // namespace potters
