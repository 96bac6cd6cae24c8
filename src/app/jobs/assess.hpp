#pragma once

#include <optional>

#include "base/files/staging.hpp"
#include "base/parallel/context.hpp"
#include "potters/potters.hpp"

namespace potters {

// A folder's assessment remembers its truth, so that what is made from that map can be assessed alike. Both are
// collective.

/// Assesses the classes.tif in a staging folder. Truth that proves faulty leaves no file there.
Accuracy assess_staged(Context& context, AssessJob job, const Staging& staging);

/// The truth and the recoding of the assessment in a folder, if it has one and their files are still there.
std::optional<AssessJob> recall_assessment(const Communicator& comm, const fs::path& folder);

}  // namespace potters
