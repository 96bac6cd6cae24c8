#pragma once

#include <string>
#include <vector>

#include "geo/imagery/dates.hpp"

namespace potters {

/// What the publisher says of a map. Only the title and the dates are never empty.
struct Imprint {
  std::string title;
  std::string author;
  std::string licence;
  DateRange dates;
  std::vector<std::string> credits;
};

}  // namespace potters
