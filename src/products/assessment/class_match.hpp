#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "products/assessment/comparison.hpp"

namespace potters {

/// The union of a map's classes and the truth's, and where each side's codes fall in it.
///
/// Classes are matched by name where both have one, and otherwise by code. A new class matches nothing, even if the
/// truth happens to use its code, unless `recode` counts it as a true class.
struct ClassMatch {
  ClassMatch(const Comparison& comparison, const std::vector<Outcome>& outcomes,
             const std::vector<std::pair<std::string, std::string>>& recode, Log& log);

  Legend classes;
  std::map<int, int> of_truth;
  std::map<int, int> of_map;
};

}  // namespace potters
