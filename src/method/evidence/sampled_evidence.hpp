#pragma once

#include <functional>

#include "method/evidence/evidence.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// Calls `visit(block)` on this rank's threads, for those that it owns among at most `most` of the survey's sampled
/// blocks. Collective.
void for_each_sampled_block(const Communicator& comm, const Survey& survey, int most,
                            const std::function<void(const Window&)>& visit);

/// What the evidence makes of a window of the image. From any thread.
Opinion opinion_of(const Evidence& evidence, const Survey& survey, const Window& window);

/// The mean of Opinion::disagreement over some of those blocks. Collective.
double measure_disagreement(const Communicator& comm, const Survey& survey, const Evidence& evidence);

}  // namespace potters
