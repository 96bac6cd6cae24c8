#pragma once

#include <memory>
#include <vector>

#include "method/evidence/term.hpp"

namespace potters {

/// Averages the known classes' probabilities with those of the zones' second views. New classes were found in the
/// first view, and keep their part.
class SecondViewTerm : public Term {
 public:
  /// `terms` judge the second view.
  SecondViewTerm(std::vector<std::unique_ptr<Term>> terms, const Zoning& zoning, int known_classes);

  void add(const Observation& seen, Opinion& opinion) const override;

 private:
  std::vector<std::unique_ptr<Term>> terms_;
  std::vector<float> weights_;  ///< Of each zone.
  std::vector<int> classes_;
};

}  // namespace potters
