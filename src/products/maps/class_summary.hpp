#pragma once

#include "base/files/json_file.hpp"
#include "method/records/fit.hpp"
#include "products/maps/run_record.hpp"

// Classes and their parameters as JSON, for summary.json and `potters info`.

namespace potters {

Json matrix_rows(const Matrix& matrix);

/// A Gaussian over features as the mean and standard deviation of each of the image's bands.
Json describe_spectrum(const Moments& moments, const Projection& projection);

/// How far a class's mean has moved from its prior, in the prior's standard deviations.
double class_drift(const Mixture& mixture, int k);

/// How far the pixels that the known classes won lie from the labelled ones: the root mean square, over pixels, of
/// the distance from their Gaussian's prior mean to the mean of its pixels, in its standard deviations. Trust, new
/// classes and the classes' shares hardly enter it.
double mismatch(const Mixture& mixture);

/// Each class with its spectrum before and after it saw the target and, if it is new, the nearest known class.
Json describe_classes(const Fit& fit);
/// The same of one, without what `describe_class` says.
Json describe_fitted_class(const Fit& fit, int k);

}  // namespace potters
