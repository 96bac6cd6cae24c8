#pragma once

#include "evaluation/class_match.hpp"
#include "files/json_file.hpp"

namespace potters {

/// The contents of assessment.json, which docs/formats.md describes.
Json measure_accuracy(const Comparison& comparison, const std::vector<Outcome>& outcomes, const ClassMatch& match);

}  // namespace potters
