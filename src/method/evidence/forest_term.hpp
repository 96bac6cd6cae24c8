#pragma once

#include <vector>

#include "method/evidence/term.hpp"

namespace potters {

/// A forest's votes on the pixel and its texture, averaged with the evidence so far. Unlike models fail in unlike
/// places, so their mean is safer than either.
class ForestTerm : public Term {
 public:
  /// `classes` has the map's class for each of the forest's, or -1.
  ForestTerm(Forest forest, std::vector<int> classes, double weight)
      : forest_(std::move(forest)), classes_(std::move(classes)), weight_(static_cast<float>(weight)) {}

  void add(const Observation& seen, Opinion& opinion) const override;

 private:
  Forest forest_;
  std::vector<int> classes_;
  float weight_;
};

}  // namespace potters
