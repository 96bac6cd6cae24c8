#pragma once

#include "method/records/fit.hpp"
#include "method/records/trained_model.hpp"
#include "method/storage/archive.hpp"

// docs/formats.md describes these formats. A change to one raises its version here, keeps the older ones readable,
// and adds a file of the new version to tests/method/storage/formats.

namespace potters {

struct Format {
  const char* name;
  int version;  ///< The newest.
};
inline constexpr Format kModelFormat{"potters model", 2};
inline constexpr Format kPosteriorFormat{"potters posterior", 2};
inline constexpr Format kCheckpointFormat{"potters checkpoint", 2};

/// Both write the oldest version that holds their contents. So a model that was read is written again as it was,
/// and keeps the fingerprint that its checkpoints know it by.
Archive to_archive(const TrainedModel& model);
TrainedModel model_from(const Archive& archive);

/// `format` is that of a posterior or of a checkpoint.
Archive to_archive(const Fit& fit, const Format& format);
Fit fit_from(const Archive& archive, const Format& format);

}  // namespace potters
