#include "products/pages/charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

/// Values to positions along one side, with round ticks.
struct Axis {
  Axis(const std::vector<double>& values, double start, double end, double least_step) : from(start), to(end) {
    if (!values.empty()) {
      low = std::ranges::min(values);
      high = std::ranges::max(values);
    }
    if (!(high - low > 1e-12 * std::abs(high))) high = low + std::max(1.0, std::abs(low));
    const double rough = (high - low) / 4;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    step = std::max(least_step, power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2));
  }

  [[nodiscard]] double operator()(double value) const { return from + (to - from) * (value - low) / (high - low); }
  [[nodiscard]] std::vector<double> ticks() const {
    std::vector<double> values;
    for (auto i = std::llround(std::ceil(low / step)); static_cast<double>(i) * step <= high + step / 1e6; ++i) {
      values.push_back(static_cast<double>(i) * step);
    }
    return values;
  }

  double from;
  double to;
  double low = 0;
  double high = 1;
  double step = 1;
};

std::string draw_series(const Series& series, const Axis& x, const Axis& y) {
  constexpr int kMostPoints = 200;
  const int last = std::min(count(series.x), count(series.y)) - 1;
  const std::string colour = escape_markup(series.colour);
  std::string line;
  std::string upper;
  std::string lower;
  std::string dots;
  for (int n = 0; n <= std::min(last, kMostPoints); ++n) {
    const int i = last <= kMostPoints ? n : static_cast<int>(std::int64_t{n} * last / kMostPoints);
    const auto point = [&](double offset) {
      return fmt::format("{:.1f},{:.1f} ", x(series.x[i]), y(series.y[i] + offset));
    };
    line += point(0);
    if (series.dots)
      dots += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.5" fill="{}"/>)", x(series.x[i]), y(series.y[i]),
                          colour);
    if (i >= count(series.spread)) continue;
    upper += point(series.spread[i]);
    lower.insert(0, point(-series.spread[i]));
  }
  const std::string band =
      upper.empty() ? "" : fmt::format(R"(<polygon points="{}{}" fill="{}" opacity=".2"/>)", upper, lower, colour);
  return fmt::format(R"({}<polyline points="{}" fill="none" stroke="{}" stroke-width="1.8"{}/>{})", band, line,
                     colour, series.dashed ? R"( stroke-dasharray="4 3")" : "", dots);
}

/// Cut between characters, to about `most` bytes.
std::string shortened(std::string text, std::size_t most) {
  if (text.size() <= most) return text;
  while (most > 0 && (text[most] & 0xc0) == 0x80) --most;
  text.resize(most);
  return text + "…";
}

}  // namespace

std::string LineChart::svg() const {
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Series& s : series) {
    xs.insert(xs.end(), s.x.begin(), s.x.end());
    for (int i = 0; i < count(s.y); ++i) {
      const double spread = i < count(s.spread) ? s.spread[i] : 0;
      ys.insert(ys.end(), {s.y[i] - spread, s.y[i] + spread});
    }
  }
  const bool whole = std::ranges::all_of(xs, [](double value) { return value == std::floor(value); });
  const Axis x(xs, y_title.empty() ? 46 : 66, width - 12, whole ? 1 : 0);
  const Axis y(ys, height - 36, 10, 0);

  std::string body;
  for (const double tick : y.ticks()) {
    body += fmt::format(
        R"(<path d="M{0:.1f} {1:.1f}H{2:.1f}" stroke="#e2e2e2"/><text x="{3:.1f}" y="{4:.1f}" text-anchor="end">{5:.6g}</text>)",
        x.from, y(tick), x.to, x.from - 5, y(tick) + 4, tick);
  }
  for (const double tick : x.ticks()) {
    body +=
        fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{:.6g}</text>)", x(tick), height - 20, tick);
  }
  for (const Series& s : series) body += draw_series(s, x, y);
  return fmt::format(
      R"svg(<svg viewBox="0 0 {0} {1}" width="{0}" role="img">{2}<text x="{3:.1f}" y="{4}" text-anchor="middle">{5}</text>)svg"
      R"svg(<text transform="translate(12 {6:.1f}) rotate(-90)" text-anchor="middle">{7}</text></svg>)svg",
      width, height, body, (x.from + x.to) / 2, height - 4, escape_markup(x_title), (y.from + y.to) / 2,
      escape_markup(y_title));
}

std::string heat_map(const std::vector<std::vector<double>>& rows, const std::vector<std::string>& labels) {
  constexpr int kMargin = 110;
  constexpr int kShades = 16;
  const int size = count(labels);
  const int cell = std::clamp(560 / size, 3, 36);
  double lowest = 0;
  for (const auto& row : rows) lowest = std::min(lowest, std::ranges::min(row));

  // One path a shade keeps 255 classes to a small file.
  std::vector<std::string> shades(kShades + 1);
  std::string text;
  for (int k = 0; k < size; ++k) {
    const int place = kMargin + k * cell;
    for (int h = 0; h < size; ++h) {
      const double depth = std::clamp(ratio(rows.at(k).at(h), lowest), 0.0, 1.0);
      shades[std::lround(depth * kShades)] +=
          fmt::format("M{0} {1}h{2}v{2}h-{2}z", kMargin + h * cell, place, cell);
      if (cell < 28 || k == h) continue;
      text += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle" style="fill:{}">{:.1f}</text>)",
                          kMargin + h * cell + cell / 2, place + cell / 2 + 4, depth > 0.55 ? "#fff" : "#222",
                          rows[k][h]);
    }
    if (cell < 12) continue;
    text += fmt::format(
        R"svg(<text x="{0}" y="{1}" text-anchor="end">{2}</text><text transform="translate({1} {0}) rotate(-90)">{2}</text>)svg",
        kMargin - 5, place + cell / 2 + 4, escape_markup(shortened(labels[k], 16)));
  }
  std::string body;
  for (int shade = 0; shade <= kShades; ++shade) {
    if (!shades[shade].empty())
      body += fmt::format(R"(<path d="{}" fill="{}"/>)", shades[shade],
                          colour_text(ramp_colour(ratio(shade, kShades))));
  }
  return fmt::format(R"(<svg viewBox="0 0 {0} {0}" width="{0}" role="img">{1}{2}</svg>)", kMargin + size * cell + 2,
                     body, text);
}

}  // namespace potters
