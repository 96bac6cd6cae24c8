#pragma once

#include "method/records/fit.hpp"
#include "method/records/trained_model.hpp"
#include "method/storage/archive.hpp"

// What the robust preset adds to models and posteriors, in an Archive. docs/formats.md lists the names.

namespace potters {

void put_robust(Archive& archive, const RobustModel& robust);
/// `model` is the rest of it.
RobustModel get_robust(const Archive& archive, const TrainedModel& model);

void put_zoning(Archive& archive, const Zoning& zoning);
Zoning get_zoning(const Archive& archive, int bands);

}  // namespace potters
