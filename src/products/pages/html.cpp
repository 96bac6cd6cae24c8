#include "products/pages/html.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/superclasses.hpp"
#include "products/maps/pictures.hpp"

namespace potters::html {
namespace {

constexpr const char* kStyle = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1160px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; overflow-wrap: anywhere }
h2 { font-size: 1.2em; margin-top: 2em; border-bottom: 1px solid #ddd }
.gallery { display: flex; flex-wrap: wrap; gap: 18px; align-items: flex-start; margin: 1em 0 }
figure { margin: 0; max-width: 100% }
.large figure { width: 560px; max-width: min(100%, 760px) } .medium figure { width: 370px } .small figure { width: 214px }
figcaption { color: #555; font-size: .9em; overflow-wrap: anywhere }
img { display: block; width: 100%; max-height: 900px; object-fit: contain; object-position: left; image-rendering: pixelated }
.small img { max-height: 300px }
svg { max-width: 100%; height: auto; display: block } svg text { font-size: 11px; fill: #444 }
.scroll { overflow-x: auto; max-width: 100% }
table { border-collapse: collapse; margin: .6em 0; font-variant-numeric: tabular-nums }
th, td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #eee; max-width: 44em; overflow-wrap: break-word }
th:first-child, td:first-child { text-align: left }
i { display: inline-block; width: .9em; height: .9em; margin-right: .4em; vertical-align: -.1em; outline: 1px solid #0003 }
.key { margin: 1em 0 }
.key span, .key strong { display: inline-block; margin-right: 1.2em; max-width: 100%; overflow-wrap: anywhere }
.key .group { display: block }
tr.total td { font-weight: 600 }
tr.part td:first-child { padding-left: 2em }
tr.heading th { background: #f0f0f0; padding-top: .5em }
.words table { table-layout: auto; width: 100% }
.words th, .words td { text-align: left; vertical-align: top }
.words td + td { overflow-wrap: anywhere }
.places figure { width: 196px }
.places .map::after { content: ""; position: absolute; inset: 43%; border: 2px solid #ff0; border-radius: 50%;
  outline: 1px solid #000 }
.verdict { font-size: 1.15em; padding: .1em 1em; border-left: 6px solid #2568a8; background: #eef4fa }
.verdict.weak { border-color: #d1603d; background: #fcf0eb } .verdict p:first-child { font-weight: 600 }
p, li { overflow-wrap: anywhere }
code { background: #0001; padding: 0 .25em; border-radius: 3px }
.large figure { flex: 1 1 340px }
.map { position: relative; --split: 50% }
.map > * + * { position: absolute; inset: 0; width: 100%; height: 100% }
.map img { max-height: none; object-fit: fill }
.pin { position: absolute; width: 20px; margin: -10px; font: bold 12px/20px sans-serif; text-align: center; border-radius: 50%; color: #000; background: #ff0; box-shadow: 0 0 0 1px #000 }
.map .upper { clip-path: inset(0 0 0 var(--split)) }
.map .divider { left: calc(var(--split) - 1px); width: 2px; background: #fff; box-shadow: 0 0 2px #000 }
.map .divider::after { content: "\2194"; position: absolute; top: calc(50% - 18px); left: -17px; width: 36px; font: 20px/36px sans-serif; text-align: center; border-radius: 50%; background: #fff; box-shadow: 0 0 3px #000 }
.map input { margin: 0; opacity: 0; cursor: ew-resize; touch-action: pan-y }
.map:has(input:focus-visible) { outline: 2px solid #2568a8 }
.map .faded { opacity: .4 } .map svg { overflow: visible } .map path { vector-effect: non-scaling-stroke }
.scale { box-sizing: border-box; margin: 4px 0 2px; border: solid #222; border-width: 0 1px 3px; font-size: .85em; line-height: 1.2; text-align: center; white-space: nowrap }
.steps input { width: min(70%, 600px); margin-right: 1em; vertical-align: middle } .steps .frame > div { max-width: calc(80vh * var(--shape)) }
.frame { margin: 1em 0 }
.frame > div { max-width: calc(2200px * var(--shape)) }
@media (max-width: 520px) { body { margin: 1em auto; padding: 0 .6em } .small figure { width: calc(50% - 9px) } }
.ramp { display: inline-block; width: 200px; height: .9em; vertical-align: -.1em }
@page { size: A4; margin: 12mm }
@media print {
  body { margin: 0; padding: 0; max-width: none; font-size: 10pt; print-color-adjust: exact;
    -webkit-print-color-adjust: exact }
  h2, h3, tr.heading { break-after: avoid }
  figure, tr, .verdict, .together { break-inside: avoid }
  .frame > div { max-width: calc(150mm * var(--shape)) }
  .map .upper { clip-path: none }
  .map .divider, .map input, .on-screen { display: none }
  .steps .step { display: inline-block; vertical-align: top; width: 58mm; margin-right: 3mm } .step .frame { margin: 1mm 0 }
  .medium figure { width: 58mm }
  .gallery { display: block }
  .gallery figure { display: inline-block; vertical-align: top; margin: 0 2mm 3mm 0 }
  .large figure { width: 88mm }
  .large .frame > div { max-width: calc(110mm * var(--shape)) }
  .small figure, .places figure { width: 42mm }
  img { max-height: 110mm }
  .scroll { overflow: visible }
  table { font-size: 8.5pt }
  th, td { padding: 2px 5px }
  .wide table { width: 100%; font-size: min(8.5pt, calc(100pt / var(--columns))) }
  .wide th, .wide td { padding: 1px 2px }
  .wide tr:first-child th + th { writing-mode: vertical-rl; max-height: 45mm }
  .wide td:first-child { overflow-wrap: anywhere }
}
)";

/// Pictures make a page some megabytes long, and formatting would hold it several times over.
std::string between(const std::string& opening, const std::string& markup, std::string_view closing) {
  std::string whole;
  whole.reserve(opening.size() + markup.size() + closing.size());
  whole.append(opening).append(markup).append(closing);
  return whole;
}

std::string head(const std::string& title, const std::string& more_style) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{}</title><style>{}{}</style></head>
<body>)",
                     escape_markup(title), kStyle, more_style);
}

constexpr std::string_view kFoot = "</body></html>\n";

}  // namespace

std::string document(const std::string& title, const std::string& more_style, const std::string& markup) {
  return between(head(title, more_style), markup, kFoot);
}

std::string page(const std::string& title, const std::string& markup) {
  return between(head(title, "") + fmt::format("<h1>{}</h1>\n", escape_markup(title)), markup, kFoot);
}

std::string block(const std::string& kind, const std::string& markup) {
  return between(fmt::format("<div class=\"{}\">", kind), markup, "</div>\n");
}

std::string section(const std::string& title, const std::string& markup) {
  return markup.empty()
             ? ""
             : between(fmt::format("<section><h2>{}</h2>\n", escape_markup(title)), markup, "</section>\n");
}

std::string paragraph(const std::string& text) { return fmt::format("<p>{}</p>\n", escape_markup(text)); }

std::string verdict(const std::vector<std::string>& texts, bool weak) {
  std::string markup;
  for (const std::string& text : texts) {
    const std::vector<std::string> parts = split(text, '`');
    markup += "<p>";
    for (std::size_t i = 0; i < parts.size(); ++i)
      markup += i % 2 == 0 ? escape_markup(parts[i]) : "<code>" + escape_markup(parts[i]) + "</code>";
    markup += "</p>\n";
  }
  return fmt::format("<div class=\"verdict{}\">{}</div>\n", weak ? " weak" : "", markup);
}

std::string list(const std::vector<std::string>& texts) {
  std::string items;
  for (const std::string& text : texts) items += fmt::format("<li>{}</li>\n", escape_markup(text));
  return items.empty() ? "" : fmt::format("<ul>{}</ul>\n", items);
}

std::string gallery(const std::string& kind, const std::string& markup) {
  return fmt::format("<div class=\"gallery {}\">\n{}</div>\n", kind, markup);
}

std::string figure(const std::string& markup, const std::string& caption) {
  return fmt::format("<figure>{}<figcaption>{}</figcaption></figure>\n", markup, escape_markup(caption));
}

std::string image(const fs::path& png, const std::string& text, const std::string& kind) {
  if (!fs::exists(png)) return "";
  return fmt::format(R"(<img class="{}" src="{}" alt="{}">)", kind, png_url(read_file(png, 8'000'000)),
                     escape_markup(text));
}

std::string drawn_image(std::string png, const std::string& text) {
  return fmt::format(R"(<img src="{}" alt="{}">)", png_url(std::move(png)), escape_markup(text));
}

std::string picture(const fs::path& png, const std::string& caption) {
  return fs::exists(png) ? figure(image(png, caption), caption) : "";
}

std::string swatch(int colour) { return fmt::format(R"(<i style="background:{}"></i>)", colour_text(colour)); }

std::string class_key(const Legend& legend) {
  const Superclasses upper(legend);
  std::string grouped;
  std::string others;
  for (int s = 0; s < count(upper.legend); ++s) {
    std::string items;
    bool has_heading = false;
    for (const int k : upper.members(s)) {
      items += fmt::format("<span>{}{}</span>", swatch(legend[k].colour), escape_markup(legend[k].label()));
      has_heading = has_heading || is_subclass(legend[k]);
    }
    if (has_heading)
      grouped += block("group", fmt::format("<strong>{}</strong>{}", escape_markup(upper.legend[s].name), items));
    if (!has_heading) others += items;
  }
  return block("key", grouped + block("others", others));
}

std::string probability_key() {
  std::vector<std::string> stops;
  for (const double value : {0.0, 0.25, 0.5, 0.75, 1.0}) stops.push_back(colour_text(ramp_colour(value)));
  return fmt::format(
      "<p>Probability 0 <span class=\"ramp\" style=\"background:linear-gradient(90deg,{})\"></span> 1</p>\n",
      fmt::join(stops, ","));
}

}  // namespace potters::html
