#pragma once

#include <cstdint>
#include <vector>

#include "base/parallel/communicator.hpp"
#include "method/records/robust_model.hpp"

namespace potters {

/// Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), each grown best leaf first on its own draw from
/// the examples by weight. The leaves' votes then count all the examples. The ranks share the trees; see
/// share_tasks.
Forest grow_forest(const Communicator& comm, const Examples& examples, int classes, int trees, std::uint64_t seed);

/// The examples as the kernel takes them.
ForestInputs inputs_of(const Examples& examples);

}  // namespace potters
