#pragma once

#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "products/assessment/comparison.hpp"

namespace potters {

/// The union of a map's classes and the truth's, and where each side's codes fall in it.
///
/// Classes are matched by name where both have one, and otherwise by code. A new class matches nothing, even if the
/// truth happens to use its code, unless `recode` counts it as a true class. Either side may name superclasses of
/// the other, as docs/deliverables.md describes.
struct ClassMatch {
  ClassMatch(const Comparison& comparison, const std::vector<Outcome>& outcomes, const Pairs& recode, Log& log);

  /// The place of the true class of a pixel with those codes. Truth that names only its superclass bears it out.
  [[nodiscard]] int truth_at(int truth, int mapped) const;
  /// The same match, with superclasses for classes.
  [[nodiscard]] ClassMatch by_superclass() const;

  Legend classes;
  std::map<int, int> of_truth;
  std::map<int, int> of_map;
  std::vector<std::string> remarks;  ///< On the level at which classes are compared.

 private:
  void place_truths(const Legend& truths, const Legend& described);
  void place_superclasses(const Legend& truths, const Legend& described, const std::string& path, Log& log);

  std::set<std::pair<int, int>>
      borne_out_;  ///< The place of a superclass, and the map's code of one of its classes.
};

}  // namespace potters
