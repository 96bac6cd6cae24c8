#include "method/records/zoning.hpp"
#include <cassert>

namespace potters {

int Zoning::code_at(int column, int row) const {
  const auto found = districts.find({row / kDistrictCells, column / kDistrictCells});
  if (found == districts.end()) return 0;
  const std::vector<int>& cells = found->second;
  return cells[cells.size() == 1 ? 0 : row % kDistrictCells * kDistrictCells + column % kDistrictCells];
}

Alignment Zoning::line_of(int code) const {
  assert(code >= 0 && static_cast<std::size_t>(code / kCodesOfZone) < zones.size());
  Alignment line = zones[code / kCodesOfZone];
  const double strength = kStrengths[code % kCodesOfZone];
  if (strength == 1) return line;
  line.gain = (1 + strength * (line.gain.array() - 1)).max(line.gain.array() / 100);
  line.offset *= strength;
  return line;
}

}  // namespace potters
