#pragma once

#include "method/guidance/point_set.hpp"

namespace potters {

/// A forest on the `external` examples and the points outside a fold; on all for a `left_out` of -1. Collective, as
/// is the next.
Forest grow_on_points(const Communicator& comm, const PointSet& points, int left_out, Examples external, int trees);

/// Each point's votes from such a forest that has not seen its fold.
Eigen::MatrixXf held_out_votes(const Communicator& comm, const PointSet& points, const Examples& external);

}  // namespace potters
