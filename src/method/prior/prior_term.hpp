#pragma once

#include <optional>
#include <vector>

#include "method/evidence/term.hpp"
#include "method/prior/change_detector.hpp"
#include "method/prior/prior_trust.hpp"

namespace potters {

/// The term of a prior map. Each pixel has a hidden flag: the map holds there, or it says nothing. Errors and
/// changes come in patches, so the flag's evidence is pooled over the pixels around. That evidence is whether the
/// earlier image shows change, if there is one, and else whether the earlier terms bear the map out.
class PriorTerm : public Term {
 public:
  /// `prior` must outlive it. `odds` has, for each of its classes, any odds that the user gives of its holding.
  PriorTerm(const PriorMap& prior, const PriorTrust& trust, const std::vector<std::optional<double>>& odds,
            std::optional<ChangeDetector> detector, int classes);

  void add(const Observation& seen, Opinion& opinion) const override;
  [[nodiscard]] int reach() const override;

 private:
  /// A band a class: how much likelier it is for what the map says, if that holds; 1 off the map.
  [[nodiscard]] Patch likelihoods(const Window& window) const;

  const PriorMap& prior_;
  std::optional<ChangeDetector> detector_;
  std::vector<int> classes_;
  std::vector<float> shares_;    ///< Of each class of the map, as is the next.
  std::vector<float> log_odds_;  ///< That it holds, before the pixels speak.
};

}  // namespace potters
