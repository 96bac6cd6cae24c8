#pragma once

#include "base/files/json_file.hpp"
#include "products/assessment/class_match.hpp"

namespace potters {

/// The contents of assessment.json, which docs/formats.md describes.
Json measure_accuracy(const Comparison& comparison, const std::vector<Outcome>& outcomes, const ClassMatch& match);

}  // namespace potters
