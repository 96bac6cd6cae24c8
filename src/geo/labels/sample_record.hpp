#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "geo/vectors/vector_layer.hpp"
#include "potters/options.hpp"

namespace potters {

/// The fields of a file from `potters suggest`. The first is for the user to fill in.
inline constexpr std::array kSuggestionFields{"class", "guess", "confidence", "reason"};
/// How the reason of a random place begins, and how it ends if the map had a label there.
inline constexpr std::string_view kDrawnAtRandom = "drawn at random";
inline constexpr std::string_view kOnLabelledLand = "on labelled land";

/// What follows that beginning if the draw was kept to some of the land.
inline constexpr std::string_view kWithinReach = " (within reach)";
/// The reason of any other place, in a file that leaves out the map's guess.
inline constexpr std::string_view kChosenBlind = "chosen to improve the map";
/// The field of the places' numbers.
inline constexpr const char* kPlaceNumberField = "id";

/// How one feature came into a sample. Each number is 0 if its file does not say.
struct Draw {
  int stratum = 0;
  int cluster = 0;
  float weight = 0;               ///< Of each of its pixels, on any scale.
  bool on_labelled_land = false;  ///< Whether it was drawn among the map's labels, and so is not one of them.
};

/// What holds for all of a sample.
struct SampleKind {
  /// For a sample in several files.
  void add(const SampleKind& other);

  bool has_weights = false;
  bool has_strata = false;
  bool is_drawn = false;     ///< By `potters suggest --random`.
  bool is_chosen = false;    ///< By `potters suggest`, where the map was in doubt.
  bool is_confined = false;  ///< Drawn only within reach.
  bool has_lines = false;
  bool has_polygons = false;
  std::int64_t clusters = 0;  ///< That are named.
  std::int64_t grouped = 0;   ///< All its clusters, if they are so many that they are dealt into groups; or else 0.
};

/// The design of a sample, as far as its file records it.
struct SampleRecord {
  SampleRecord() = default;
  /// Of the features for which `is_used` holds, given their value in the field `class_field`.
  SampleRecord(const VectorLayer& layer, const LabelInput& input, int class_field,
               const std::function<bool(const std::string&)>& is_used);

  /// Whether a field's name says that it is of the design, and so not of classes.
  static bool is_of_design(const std::string& field, const LabelInput& input);

  SampleKind kind;
  std::unordered_map<std::int64_t, Draw> draws;  ///< By the features' ids.
  std::vector<std::string> warnings;
};

}  // namespace potters
