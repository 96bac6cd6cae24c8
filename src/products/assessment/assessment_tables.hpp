#pragma once

#include "base/files/json_file.hpp"
#include "products/pages/table.hpp"

// An assessment's JSON, for people and for spreadsheets.

namespace potters {

/// "81.0% ± 2.5%", or the value alone if it has no interval.
std::string percent_with_margin(const Json& estimate);

Table headline_table(const Json& assessment);
Table class_accuracy_table(const Json& assessment);
/// True classes are rows, and mapped ones columns.
Table confusion_table(const Json& assessment);
/// For those two: with the classes of each superclass together.
Json grouped_by_superclass(const Json& assessment);
/// Every figure of every class, in full precision.
Table class_figures_table(const Json& assessment);
/// For truth of which so many pixels were among the map's own labels.
std::string fitted_remark(std::int64_t pixels);
/// What limits the estimates, and the suggested recoding of new classes.
std::vector<std::string> assessment_remarks(const Json& assessment);

/// What `potters assess` prints.
std::string assessment_text(const Json& assessment);

}  // namespace potters
