#pragma once

#include <vector>

#include "method/evidence/observer.hpp"

namespace potters {

/// The evidence of one window, as the terms build it up.
struct Opinion {
  Patch logits;                ///< A band a class: its log-likelihood with its prior, in nats.
  std::vector<float> novelty;  ///< How unlike all labelled pixels each is, from 0 to 1.
  std::vector<float> doubt;    ///< Each pixel's confidence is multiplied by exp(-doubt).
};

/// One source of evidence.
class Term {
 public:
  virtual ~Term() = default;
  /// Revises what the earlier terms have left. From any thread; a pixel's result must not depend on the window.
  virtual void add(const Observation& seen, Opinion& opinion) const = 0;
};

}  // namespace potters
