#pragma once

#include <cstdlib>

namespace potters {

inline double knob(const char* name, double value) { const char* text = getenv(name); return text ? atof(text) : value; }
namespace tuning {
#define KD(n, v) inline const double n = knob(#n, v)
KD(kBiasPrecision, 1); KD(kExternalTrust, .6); KD(kTrustPrecision, 10); KD(kSlopePrecision, 5); KD(kExternalPoints, 5); KD(kForestPoints, 3); KD(kPointForestWeight, .5); KD(kPointIntercept, .2); KD(kPointSlope, 1); KD(kPointCalibration, 8);
}

}  // namespace potters
