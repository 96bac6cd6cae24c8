#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "geo/legend/land_class.hpp"

namespace potters {

/// The upper level of a legend. A class with no superclass stands for itself there.
struct Superclasses {
  explicit Superclasses(const Legend& classes);

  /// The places of the classes of one of them.
  [[nodiscard]] std::vector<int> members(int superclass) const;
  /// Those of all the classes, one superclass after another.
  [[nodiscard]] std::vector<int> order() const;

  /// Each has the least code of its classes, and the colour of its namesake among them, or else of the first.
  Legend legend;
  std::vector<int> places;  ///< Of each class's in that.
};

bool has_superclasses(const Legend& legend);
/// The places of the classes whose superclass has that name, in any spelling.
std::vector<int> members_of(const Legend& legend, std::string_view superclass);
/// The place of the class that a user's name or code means, or else those of a superclass's members. Throws as
/// `find_class` does.
std::vector<int> classes_named(const Legend& legend, std::string_view name, std::string_view option);

/// Whether a class has a superclass, other than one of its own name.
bool is_subclass(const LandClass& entry);
/// Whether one legend names some superclass of another, and none of the classes beneath any.
bool names_only_superclasses(const Legend& coarse, const Legend& fine);

}  // namespace potters
