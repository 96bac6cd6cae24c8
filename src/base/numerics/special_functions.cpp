#include "base/numerics/special_functions.hpp"

#include <unsupported/Eigen/SpecialFunctions>

namespace potters {

double digamma(double x) { return Eigen::numext::digamma(x); }

// Unlike std::lgamma, Eigen's is safe to call from several threads.
double log_gamma(double x) { return Eigen::numext::lgamma(x); }

}  // namespace potters
