#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"
#include "geo/vectors/vector_layer.hpp"

namespace potters {

/// The fields of a file from `potters suggest`. The first is for the user to fill in, and alone is read back.
inline constexpr std::array kSuggestionFields{"class", "guess", "confidence", "reason"};

/// The class of each feature of a vector layer.
struct ClassField {
  /// Reads the field `name`, or the only one that can hold classes if `name` is empty.
  ///
  /// Numbers are codes. Text takes its codes from `known` by name. A second field that pairs one to one with the
  /// first supplies the missing names or codes; failing that, text is numbered in alphabetical order.
  ClassField(const VectorLayer& layer, const std::string& name, const Legend& known);

  std::vector<std::optional<int>> codes;  ///< Nothing for an empty attribute.
  Legend classes;
  std::vector<std::string> warnings;
};

}  // namespace potters
