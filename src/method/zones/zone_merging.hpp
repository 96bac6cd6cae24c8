#pragma once

#include <functional>
#include <map>
#include <vector>

#include "base/parallel/directory.hpp"
#include "method/records/alignment.hpp"

namespace potters {

/// What a zone's keeper knows of it, for merging.
struct MergeCase {
  Key zone = 0;
  double samples = 0;
  bool stands = false;  ///< Whether it deserves an alignment of its own, if no other serves.
  Alignment alignment;
  std::function<double(const Alignment&)> loss;  ///< What it would lose under another.
};

/// The zones that stay, numbered from 1 in the order of their size.
struct Merges {
  int zones = 1;                  ///< With zone 0.
  std::map<Key, int> heirs;       ///< The new number of each of this rank's cases, unless it is dropped.
  std::map<Key, Alignment> kept;  ///< Of the new numbers that this rank keeps.
};

/// Takes all ranks' cases in turn from the largest. A zone joins the one that serves it best among zone 0, whose
/// alignment is `first`, and the larger ones that stay, if it loses less than `margin`. Otherwise it stays if it
/// stands. Collective.
///
/// Any two zones of a country may be alike, so each that stays must pass every rank. They pass a few at a time, and
/// no rank holds more than those and its own.
Merges settle_merges(const Communicator& comm, const std::vector<MergeCase>& mine, const Alignment& first,
                     double margin);

}  // namespace potters
