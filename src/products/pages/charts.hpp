#pragma once

#include <string>
#include <vector>

// Charts as inline SVG.

namespace potters {

struct Series {
  std::vector<double> x;
  std::vector<double> y;
  std::string colour = "#2568a8";
  bool dashed = false;
  bool dots = false;
  std::vector<double> spread;  ///< If given, a band this far to either side.
};

struct LineChart {
  std::string x_title;
  std::string y_title;
  std::vector<Series> series;
  int width = 460;
  int height = 280;

  [[nodiscard]] std::string svg() const;
};

/// A square matrix of values that are not positive, darker where they are lower.
std::string heat_map(const std::vector<std::vector<double>>& rows, const std::vector<std::string>& labels);

}  // namespace potters
