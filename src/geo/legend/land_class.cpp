#include "geo/legend/land_class.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <limits>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"

namespace potters {
namespace {

/// A squared distance with the channels weighted roughly as the eye weighs them.
int colour_distance(int a, int b) {
  const auto step = [&](int shift) { return ((a >> shift) & 0xff) - ((b >> shift) & 0xff); };
  return 3 * step(16) * step(16) + 4 * step(8) * step(8) + 2 * step(0) * step(0);
}

/// The first of a few quiet colours that is unlike all in use, or else the colour farthest from them.
int distinct_colour(const Legend& legend) {
  constexpr std::array kPreferred{0x3b75af, 0xe8a33d, 0x3f8f4e, 0xc9453a, 0x8d6bb8, 0x7a5240,
                                  0xe895c6, 0x6cc7d9, 0xb4cf5a, 0x1f3a5f, 0xefe3a0, 0x8c8f8a};
  constexpr int kUnlike = 12'000;
  const auto clearance = [&](int colour) {
    int least = std::numeric_limits<int>::max();
    for (const LandClass& entry : legend) {
      if (entry.colour != LandClass::kNoColour) least = std::min(least, colour_distance(colour, entry.colour));
    }
    return least;
  };
  for (const int colour : kPreferred) {
    if (clearance(colour) > kUnlike) return colour;
  }
  std::array<int, 512> lattice{};
  for (int i = 0; i < count(lattice); ++i) lattice[i] = 0x181818 + 30 * ((i / 64) << 16 | (i / 8 % 8) << 8 | i % 8);
  return std::ranges::max(lattice, {}, clearance);
}

}  // namespace

std::string LandClass::describe() const {
  if (made_up) return fmt::format("class \"{}\"", name);
  return name.empty() ? fmt::format("class {}", code) : fmt::format("class {} ({})", code, name);
}

int index_of_code(const Legend& legend, std::int64_t code) {
  const auto found = std::ranges::find(legend, code, &LandClass::code);
  return found == legend.end() ? -1 : static_cast<int>(found - legend.begin());
}

void fill_in(LandClass& entry, const LandClass& other) {
  if (entry.name.empty()) entry.name = other.name;
  if (entry.colour == LandClass::kNoColour) entry.colour = other.colour;
  if (entry.superclass.empty() && entry.name == other.name) entry.superclass = other.superclass;
}

void add_new_classes(Legend& legend, int new_classes) {
  int code = 0;
  for (const LandClass& entry : legend) code = std::max(code, entry.code);
  for (int n = 1; n <= new_classes; ++n) {
    legend.push_back({.code = code + n, .name = fmt::format("new {}", n), .is_new = true});
  }
  for (LandClass& entry : legend) {
    if (entry.colour == LandClass::kNoColour) entry.colour = distinct_colour(legend);
  }
}

std::vector<std::string> class_labels(const Legend& legend) {
  std::vector<std::string> labels;
  for (const LandClass& entry : legend) labels.push_back(entry.label());
  return labels;
}

std::string colour_text(int colour) { return fmt::format("#{:06x}", colour); }

std::string describe_fully(const Legend& legend) {
  std::string text;
  for (const LandClass& entry : legend) {
    text += fmt::format("{} {:?} {:?} {} {} {}\n", entry.code, entry.name, entry.superclass, entry.colour,
                        entry.is_new, entry.made_up);
  }
  return text;
}

}  // namespace potters
