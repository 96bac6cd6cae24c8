#pragma once

namespace potters {

double digamma(double x);
double log_gamma(double x);

}  // namespace potters
