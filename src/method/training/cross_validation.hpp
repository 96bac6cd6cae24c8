#pragma once

#include <cstdint>

#include "method/guidance/lessons.hpp"
#include "method/training/training_sample.hpp"

namespace potters {

/// Learns the classes on each fold and judges them on the other. Sets the forest's weight, the held-out accuracy,
/// the calibration and the typicality of `robust`, whose Gaussians must be fitted. Pixels whose class the other
/// fold lacks are not judged, and few labelled regions leave the forest's weight near its prior. The lessons of a
/// `further` term are the sample's first pixels, without their places. Collective.
void cross_validate(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                    int most_gaussians, std::uint64_t seed, RobustModel& robust, const FurtherTerm& further = {});

}  // namespace potters
