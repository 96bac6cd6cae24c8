#pragma once

#include "method/training/training_sample.hpp"

namespace potters {

/// Finds the kinds of land that lie among the labels but are hardly ever labelled, sets them as
/// `robust.unlabelled`, and adds their pixels to its examples. Within one image no shift can be mistaken for such a
/// class.
void find_unlabelled_land(const Communicator& comm, const TrainingSample& sample, const Vector& shares,
                          RobustModel& robust);

}  // namespace potters
