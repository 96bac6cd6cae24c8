#pragma once

#include <vector>

#include "method/evidence/observer.hpp"

namespace potters {

/// The evidence of one window, as the terms build it up.
struct Opinion {
  Patch logits;                ///< A band a class: its log-likelihood with its prior, in nats.
  std::vector<float> novelty;  ///< How unlike all labelled pixels each is, from 0 to 1.
  std::vector<float> doubt;    ///< Each pixel's confidence is multiplied by exp(-doubt).
  /// Each pixel's part of Fit::disagreement; empty if there is one view.
  std::vector<float> disagreement;
  std::vector<float> change;  ///< The chance that the prior map does not hold; NaN off it, and empty with none.
};

/// One source of evidence.
class Term {
 public:
  virtual ~Term() = default;
  /// Revises what the earlier terms have left. From any thread; a pixel's result must not depend on the window.
  virtual void add(const Observation& seen, Opinion& opinion) const = 0;
  /// How far it looks at the earlier terms' opinion of other pixels. So near the window's edge, its result is not
  /// used.
  [[nodiscard]] virtual int reach() const { return 0; }
};

}  // namespace potters
