#pragma once

#include <vector>

#include "base/parallel/communicator.hpp"

namespace potters {

/// What a zone's keeper knows of it, for merging.
struct MergeCase {
  int zone = 0;
  bool stands = false;     ///< Whether it deserves an alignment of its own, if no other serves.
  std::vector<int> alike;  ///< The larger zones whose alignments serve it, the best first.
};

inline constexpr int kDropped = -1;

/// Each zone's heir: itself if it stays, the best of the `alike` that stay, or kDropped. Zone 0 stays, and one
/// that no rank has a case for is dropped. The result is that of taking the zones in turn from the largest, but all
/// whose rivals are settled are settled at once. Collective.
std::vector<int> settle_merges(const Communicator& comm, const std::vector<MergeCase>& mine, int zones);

}  // namespace potters
