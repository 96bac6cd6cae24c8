#include "products/pages/map_figures.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "products/pages/html.hpp"

namespace potters {

MapFigures::MapFigures(const Json& summary)
    : columns_(summary.at("width")), rows_(summary.at("height")), metres_(summary.value("width_metres", 0.0)) {}

std::string MapFigures::scale_bar() const {
  if (metres_ <= 0) return "";
  // The longest of 1, 2, 5, 10 and so on within a third of the width.
  const double power = std::pow(10, std::floor(std::log10(metres_ / 3)));
  const double length = power * (metres_ / 3 >= 5 * power ? 5 : metres_ / 3 >= 2 * power ? 2 : 1);
  return fmt::format(R"(<div class="scale" style="width:{:.2f}%">{:g} {}</div>)", 100 * length / metres_,
                     length < 1000 ? length : length / 1000, length < 1000 ? "m" : "km");
}

std::string MapFigures::frame(const std::string& markup, const std::string& caption) const {
  // A very tall map is narrowed, and its scale bar with it.
  constexpr double kTallestPixels = 2200;
  return fmt::format(R"(<figure class="frame"><div style="max-width:{:.0f}px"><div class="map">{}</div>{}</div>)"
                     "<figcaption>{}</figcaption></figure>\n",
                     kTallestPixels * ratio(columns_, rows_), markup, scale_bar(), escape_markup(caption));
}

std::string MapFigures::plain(const fs::path& png, const std::string& caption) const {
  return fs::exists(png) ? frame(html::image(png, caption), caption) : "";
}

std::string MapFigures::swipe(const fs::path& left, const fs::path& right, const std::string& caption) const {
  if (!fs::exists(left) || !fs::exists(right)) return plain(right, "The classes");
  return frame(
      html::image(left, left.stem() == "prior" ? "The prior map" : "The image") +
          html::image(right, "The classes", "upper") +
          R"html(<div class="divider"></div><input type="range" value="50" step="any" autocomplete="off" )html"
          R"html(aria-label="The divider between the image and the classes" )html"
          R"html(oninput="this.parentNode.style.setProperty('--split', this.value + '%')">)html",
      caption);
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
