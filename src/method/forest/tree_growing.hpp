#pragma once

#include <cstdint>
#include <vector>

#include "method/records/robust_model.hpp"

namespace potters {

/// Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), each grown best leaf first on its own draw from
/// the examples by weight. The leaves' votes then count all the examples. On this rank's threads.
Forest grow_forest(const Examples& examples, int classes, int trees, std::uint64_t seed);

/// The examples as the kernel takes them.
Descriptions describe(const Examples& examples);

}  // namespace potters
