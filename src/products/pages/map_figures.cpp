#include "products/pages/map_figures.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/output/picture.hpp"
#include "products/pages/html.hpp"

namespace potters {

double round_length(double most) {
  const double power = std::pow(10, std::floor(std::log10(most)));
  return power * (most >= 5 * power ? 5 : most >= 2 * power ? 2 : 1);
}

std::string distance_text(double metres) {
  return metres < 1000 ? fmt::format("{:g} m", metres) : fmt::format("{:g} km", metres / 1000);
}

MapFigures::MapFigures(const RunRecord& record)
    : columns_(record.width), rows_(record.height), metres_(record.width_metres.value_or(0)) {}

std::string MapFigures::scale_bar() const {
  if (metres_ <= 0) return "";
  const double length = round_length(metres_ / 3);
  return fmt::format(R"(<div class="scale" style="width:{:.2f}%">{}</div>)", 100 * length / metres_,
                     distance_text(length));
}

std::string MapFigures::frame(const std::string& markup, const std::string& caption,
                              const std::string& hint) const {
  // The style narrows a tall map by its shape, and its scale bar with it.
  return fmt::format(R"(<figure class="frame"><div style="--shape:{:.5f}"><div class="map">{}</div>{}</div>)"
                     "<figcaption>{} <span class=\"on-screen\">{}</span></figcaption></figure>\n",
                     ratio(columns_, rows_), markup, scale_bar(), escape_markup(caption), escape_markup(hint));
}

std::string MapFigures::plain(const fs::path& png, const std::string& caption) const {
  return fs::exists(png) ? frame(html::image(png, caption), caption) : "";
}

std::string MapFigures::drawn(std::string png, const std::string& caption) const {
  return frame(html::drawn_image(std::move(png), caption), caption);
}

std::string MapFigures::numbered(std::string png, const std::vector<std::pair<int, int>>& pixels,
                                 const std::string& caption) const {
  std::string markup;
  // The first lie on top.
  for (int i = count(pixels) - 1; i >= 0; --i)
    markup += fmt::format(R"(<b class="pin" style="left:{:.2f}%;top:{:.2f}%">{}</b>)",
                          100 * (pixels[i].first + 0.5) / columns_, 100 * (pixels[i].second + 0.5) / rows_, i + 1);
  return frame(html::drawn_image(std::move(png), caption) + html::block("pins", markup), caption);
}

std::string MapFigures::steps(const std::vector<std::pair<fs::path, std::string>>& pictures) const {
  std::string markup = fmt::format(
      R"html(<label class="on-screen"><input type="range" max="{0}" value="{0}" autocomplete="off" oninput=")html"
      R"html(const all = this.closest('.steps').querySelectorAll('.step'); )html"
      R"html(all.forEach((step, i) => step.hidden = i != this.value); )html"
      R"html(this.nextSibling.textContent = all[this.value].querySelector('img').alt"><b>{1}</b></label>)html",
      pictures.size() - 1, escape_markup(pictures.back().second));
  for (const auto& [png, caption] : pictures)
    markup += fmt::format(R"(<div class="step"{}>{}</div>)", &png == &pictures.back().first ? "" : " hidden",
                          plain(png, caption));
  return html::block("steps", markup);
}

std::string MapFigures::swipe(const fs::path& left, const fs::path& right, const std::string& caption,
                              const std::string& hint) const {
  if (!fs::exists(left) || !fs::exists(right)) return plain(right, caption);
  return frame(
      html::image(left, left.stem() == "prior" ? "The prior map" : "The image") +
          html::image(right, "The classes", "upper") +
          R"html(<div class="divider"></div><input type="range" value="50" step="any" autocomplete="off" )html"
          R"html(aria-label="The divider between the image and the classes" )html"
          R"html(oninput="this.parentNode.style.setProperty('--split', this.value + '%')">)html",
      caption, hint);
}

std::string MapFigures::marked(const fs::path& png, const Json& markers, const std::string& caption) const {
  // A line of no length is drawn as its cap, which keeps its size on any screen.
  std::string paths;
  for (const bool right : {true, false}) {
    std::string places;
    for (const Json& marker : markers) {
      if (marker.at(2) == right)
        places += fmt::format("M{}.5 {}.5h0", marker.at(0).get<int>(), marker.at(1).get<int>());
    }
    const int size = markers.size() > 400 ? 5 : 10;
    for (const auto& [colour, width] : {std::pair("#fff", size + 3), {right ? "#1b5fa8" : "#e8590c", size}}) {
      paths += fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{}" stroke-linecap="{}"/>)", places, colour,
                           width, right ? "round" : "square");
    }
  }
  return frame(fmt::format(R"({}<svg viewBox="0 0 {} {}" preserveAspectRatio="none">{}</svg>)",
                           html::image(png, caption, "faded"), columns_, rows_, paths),
               caption);
}

}  // namespace potters
