#pragma once

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "method/records/zoning.hpp"

namespace potters {

/// Takes the root's zoning, and ignores those of other ranks. The root keeps it. Each other rank gets the part in
/// and around the districts that its tiles touch, with the first zone. Collective.
Zoning deal_zoning(const Communicator& comm, Zoning of_root, const Partition& partition);

/// Some cells in a row that have one code.
struct CellRun {
  int code = 0;
  int cells = 0;
};
std::vector<CellRun> runs_of(const std::vector<int>& codes);
/// A single run gives its code once, as a Zoning holds it.
std::vector<int> codes_of(const std::vector<CellRun>& runs);

}  // namespace potters
