#pragma once

#include <algorithm>
#include <vector>

#include "base/parallel/communicator.hpp"

namespace potters {

/// Each rank has set the columns `mine` of an Eigen matrix, and gets those of the others. Collective.
template <typename Columns>
void share_columns(const Communicator& comm, const std::vector<int>& mine, Columns& matrix) {
  if (comm.size() == 1) return;
  std::vector<typename Columns::Scalar> values;
  for (const int i : mine) values.insert(values.end(), matrix.col(i).begin(), matrix.col(i).end());
  values = comm.gather_all(values);
  auto next = values.begin();
  for (const int i : comm.gather_all(mine)) {
    std::copy_n(next, matrix.rows(), matrix.col(i).begin());
    next += matrix.rows();
  }
}

}  // namespace potters
