#pragma once

#include <functional>

#include "potters/results.hpp"
#include "products/pages/table.hpp"

namespace potters {

using AreaSink = std::function<void(const AreaRow&)>;

/// Which members of an AreaRow a table has, under the names in docs/deliverables.md.
struct AreaColumns {
  [[nodiscard]] Table::Row headings() const;
  [[nodiscard]] Table::Row cells(const AreaRow& row) const;

  bool of_transitions = false;
  bool has_truth = false;
  bool has_change = false;
  bool has_superclasses = false;
};

}  // namespace potters
