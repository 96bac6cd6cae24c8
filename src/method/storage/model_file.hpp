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
inline constexpr Format kModelFormat{"potters model", 3};
inline constexpr Format kPosteriorFormat{"potters posterior", 2};
inline constexpr Format kCheckpointFormat{"potters checkpoint", 3};

// Whatever is read is brought to today's form here, so no other folder knows of versions. The published preset's
// models and posteriors are still written as version 1.

Archive to_archive(const TrainedModel& model);
TrainedModel model_from(const Archive& archive);

/// As a posterior.
Archive to_archive(const Fit& fit);
Fit posterior_from(const Archive& archive);

/// A Fit's part of a posterior or of a checkpoint.
void put_fit(Archive& archive, const Fit& fit);
Fit get_fit(const Archive& archive);

}  // namespace potters
