#pragma once

#include <map>
#include <string>
#include <vector>

#include "geo/vectors/feature_list.hpp"
#include "geo/vectors/vector_layer.hpp"

namespace potters {

/// What one field of a layer holds, grouped by *key* so that "Forest" and "forest ", or "3" and "3.0", are one. It
/// takes no memory for each feature.
struct FieldValues {
  [[nodiscard]] bool can_hold_classes() const;
  [[nodiscard]] std::string commonest_spelling(const std::string& key) const;

  std::string name;
  int place = 0;
  std::int64_t features = 0;
  bool numeric = true;
  bool has_text = false;
  bool has_levels = false;  ///< Whether its other values are all like "1.1", as in a legend of two levels.
  bool has_more = false;    ///< Whether it has far too many values to be classes, so that only some were kept.
  /// The features with each way of writing each key. What means no value is left out.
  std::map<std::string, std::map<std::string, std::int64_t>> spellings;
  /// After `set_beside`, the features with each pair of the chosen field's key and this one's, where an empty key
  /// is no value. It is empty if the two plainly have nothing to do with each other.
  std::map<std::pair<std::string, std::string>, FeatureList> beside_chosen;
};

/// Of every field. A field that the first features rule out is read no further.
std::vector<FieldValues> values_of_fields(const VectorLayer& layer);

/// Sets `beside_chosen` in the other fields that could hold classes.
void set_beside(const VectorLayer& layer, const FieldValues& chosen, std::vector<FieldValues>& fields);

}  // namespace potters
