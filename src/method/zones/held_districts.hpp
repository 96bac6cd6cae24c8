#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "method/sampling/districts.hpp"
#include "method/sampling/survey.hpp"
#include "method/zones/district.hpp"

namespace potters {

/// The districts in which this rank seeks zones.
class HeldDistricts {
 public:
  /// `radiometry` must outlive it. Collective.
  HeldDistricts(const Communicator& communicator, const Survey& image, const Radiometry& radiometry);

  [[nodiscard]] int size() const { return static_cast<int>(places.size()); }
  /// The sample of one. All but a few lie in a scratch file, while there is room.
  [[nodiscard]] std::shared_ptr<const District> sample(int d) const;
  /// Whether all the samples are in memory.
  [[nodiscard]] bool are_at_hand() const { return others_ == nullptr; }
  /// Calls `visit(d)` for each, on this rank's threads. Collective.
  void for_each(const std::function<void(int)>& visit) const;

  const Communicator comm;
  const DistrictGrid grid;
  const std::vector<TileId> places;
  const AlignmentFitter fitter;

 private:
  int bands_;
  std::vector<std::shared_ptr<const District>> kept_;
  std::unique_ptr<Spool> others_;
};

/// One number for each cell of each of those districts.
using CellNumbers = std::vector<std::vector<int>>;

}  // namespace potters
