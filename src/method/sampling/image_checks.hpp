#pragma once

#include <string>

#include "base/parallel/log.hpp"
#include "geo/rasters/pixel_source.hpp"
#include "method/records/trained_model.hpp"

namespace potters {

// Checks on a sample of an image's valid pixels, one a column.

/// Enough of a target's pixels for these checks, and for the baseline's start.
inline constexpr int kSampledSpectra = 16000;

enum class ImageRole { external, target };

/// Warns of many pixels that hold zero, or one value at an end of the range, in every band: they are most likely
/// fill. One far from all others would ruin a model, so in an external image it is an error. Likewise warns of
/// one value that is far from all others of a single band, such as the voids of heights.
void check_fill(const Matrix& spectra, ImageRole role, const PixelSource& image, Log& log);

/// Warns of a target whose values lie far from the external image's: it has other units, or another processing
/// level.
void check_range(const Matrix& spectra, const TrainedModel& model, const std::string& image_name, Log& log);

}  // namespace potters
