#pragma once

#include <filesystem>
#include <string>

#include "products/maps/run_record.hpp"

namespace potters {

/// The longest of 1, 2, 5, 10 and so on, up or down, that is at most so long.
double round_length(double most);
/// "500 m"
std::string distance_text(double metres);

/// The figures of a report that show the whole map, each with a scale bar if the map has a CRS.
class MapFigures {
 public:
  explicit MapFigures(const RunRecord& record);

  /// Nothing if the picture is missing.
  [[nodiscard]] std::string plain(const fs::path& png, const std::string& caption) const;
  /// The same of the bytes of a PNG file.
  [[nodiscard]] std::string drawn(std::string png, const std::string& caption) const;
  /// Likewise with the numbers from 1 at some columns and rows.
  [[nodiscard]] std::string numbered(std::string png, const std::vector<std::pair<int, int>>& pixels,
                                     const std::string& caption) const;
  /// Pictures with their captions, of which a slider shows one at a time. A printed page shows them all.
  [[nodiscard]] std::string steps(const std::vector<std::pair<fs::path, std::string>>& pictures) const;
  /// Two pictures, with a divider to drag between them; or the right one alone, if the left one is missing or
  /// the page is printed. `hint` says what is compared, on a screen.
  [[nodiscard]] std::string swipe(const fs::path& left, const fs::path& right, const std::string& caption,
                                  const std::string& hint) const;
  /// The markers of correct.json over a faded picture.
  [[nodiscard]] std::string marked(const fs::path& png, const Json& markers, const std::string& caption) const;

 private:
  [[nodiscard]] std::string frame(const std::string& markup, const std::string& caption,
                                  const std::string& hint = "") const;
  [[nodiscard]] std::string scale_bar() const;

  int columns_;
  int rows_;
  double metres_;  ///< Of the whole width; 0 if not known.
};

}  // namespace potters
