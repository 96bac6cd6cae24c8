#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace potters {

/// A class as the user knows it.
struct LandClass {
  static constexpr int kNoColour = -1;
  /// Codes pass through single precision, which holds whole numbers up to 2^24.
  static constexpr int kLargestCode = 16'000'000;

  int code = 0;
  std::string name;        ///< Empty if the user gave none.
  int colour = kNoColour;  ///< 0xRRGGBB
  std::string superclass;
  bool is_new = false;
  bool made_up = false;  ///< Whether potters chose the code, which then means nothing in any other file.

  bool operator==(const LandClass&) const = default;

  /// The name, or else the code.
  [[nodiscard]] std::string label() const { return name.empty() ? std::to_string(code) : name; }
  /// "class 3 (water)"
  [[nodiscard]] std::string describe() const;
};

using Legend = std::vector<LandClass>;

/// The class's place in the legend, or -1.
int index_of_code(const Legend& legend, std::int64_t code);

/// Gives a class the name, colour and superclass of another description, where it has none.
void fill_in(LandClass& entry, const LandClass& other);

/// Adds classes with codes above the largest, and gives every class that lacks a colour a distinct one.
void add_new_classes(Legend& legend, int new_classes);

std::vector<std::string> class_labels(const Legend& legend);

/// "#rrggbb"
std::string colour_text(int colour);

/// All that is known of its classes, as text that tells any two legends apart.
std::string describe_fully(const Legend& legend);

}  // namespace potters
