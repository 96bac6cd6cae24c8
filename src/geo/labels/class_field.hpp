#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"
#include "geo/vectors/vector_layer.hpp"
#include "potters/options.hpp"

namespace potters {

/// The class of each feature of a vector layer.
struct ClassField {
  /// Reads the input's field, or the only one that can hold classes if it names none.
  ///
  /// Numbers are codes. Text takes its codes from `known` by name. A second field that pairs one to one with the
  /// first supplies the missing names or codes; failing that, text is numbered in alphabetical order.
  ClassField(const VectorLayer& layer, const LabelInput& input, const Legend& known);

  int place = 0;  ///< Among the layer's fields.
  bool is_numeric = false;
  std::map<std::string, int> codes;  ///< By value; one that means no class is absent.
  Legend classes;
  std::vector<std::string> warnings;
};

}  // namespace potters
