#pragma once

#include <string>

#include "model/trained_model.hpp"
#include "parallel/log.hpp"

namespace potters {

// Warnings from a sample of an image's valid pixels, one a column.

/// Many pixels that are zero in every band are most likely fill.
void check_zero_fill(const Matrix& spectra, const std::string& image_name, Log& log);

/// A target whose values lie far from the external image's has other units, or another processing level.
void check_range(const Matrix& spectra, const TrainedModel& model, const std::string& image_name, Log& log);

}  // namespace potters
