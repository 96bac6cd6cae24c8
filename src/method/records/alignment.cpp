#include "method/records/alignment.hpp"

namespace potters {

Alignment Alignment::identity(int bands) { return {false, 0, Vector::Ones(bands), Vector::Zero(bands)}; }

Projection Alignment::before(const Projection& projection) const {
  if (!applied) return projection;
  return {(projection.centre - offset).cwiseQuotient(gain), projection.weights * gain.asDiagonal(),
          gain.cwiseInverse().asDiagonal() * projection.loadings, projection.variances};
}

Projection Radiometry::standardisation() const {
  return {centre, spread.cwiseInverse().asDiagonal(), spread.asDiagonal(), spread.cwiseAbs2()};
}

}  // namespace potters
