#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "products/assessment/sample_units.hpp"

namespace potters {

/// Pixels of a map that are alike for a sample's design.
struct SampleCell {
  int mapped = 0;  ///< Any number for the map's class.
  bool changed = false;
  bool judged = false;  ///< Whether they have truth.
  Standing standing;
  double pixels = 0;
  double hectares = 0;
};

/// How a sample of truth stands for a map: its strata, weights and units. See docs/deliverables.md.
///
/// Whatever strata it was drawn in, it is post-stratified by the map's class, by whether that has changed, and by
/// whether the map had a label there. Within those, its pixels weigh as its file says, or else alike.
class SampleDesign {
 public:
  struct Stratum {
    void add(const SampleCell& cell);
    [[nodiscard]] double unjudged_share() const { return 1 - judged / pixels; }

    int mapped = 0;
    bool labelled = false;
    double pixels = 0;
    double hectares = 0;
    double judged = 0;   ///< Pixels,
    double weight = 0;   ///< their weights,
    double squares = 0;  ///< and the squares of those.
    double units = 0;
    /// Whether its truth speaks for the rest of it with a known variance. If not, that land is only bounded.
    bool is_random = false;
    /// Whether its land is taken as mapped, for want of truth.
    bool is_as_mapped = false;
  };

  /// `cells` cover the whole map.
  SampleDesign(std::vector<SampleCell> cells, const SampleKind& kind);

  [[nodiscard]] const SampleKind& kind() const { return kind_; }
  [[nodiscard]] const std::vector<SampleCell>& cells() const { return cells_; }
  [[nodiscard]] const std::vector<Stratum>& strata() const { return strata_; }
  [[nodiscard]] int stratum_of(const SampleCell& cell) const { return places_.at(key_of(cell)); }
  /// The pixels of the map for which one pixel of the cell stands.
  [[nodiscard]] double weight_of(const SampleCell& cell) const;

  [[nodiscard]] bool is_clustered() const { return is_clustered_; }
  /// Whether all the land has truth.
  [[nodiscard]] bool is_complete() const;
  [[nodiscard]] double units() const { return std::max(units_, static_cast<double>(kind_.grouped)); }
  /// As many units of equal weight would tell as much (Kish).
  [[nodiscard]] double effective_units() const { return effective_units_; }
  /// Whether counts of the sample's pixels would mislead: it has weights, or its points are plainly denser in some
  /// strata than in others.
  [[nodiscard]] bool needs_weights() const;
  /// Why no part of the sample gives a variance; empty if it does.
  [[nodiscard]] const std::string& flaw() const { return flaw_; }

  /// What the estimates assume, and why any has no interval. `name_of` describes a mapped class.
  [[nodiscard]] std::string assumption() const;
  [[nodiscard]] std::vector<std::string> limits(const std::function<std::string(int)>& name_of) const;

 private:
  using Key = std::tuple<int, bool, bool>;
  static Key key_of(const SampleCell& cell) { return {cell.mapped, cell.standing.labelled, cell.changed}; }

  void stratify();
  void count_units();
  [[nodiscard]] std::string find_flaw() const;

  std::vector<SampleCell> cells_;
  SampleKind kind_;
  std::map<Key, int> places_;
  std::vector<Stratum> strata_;
  bool is_clustered_ = false;
  double units_ = 0;
  double effective_units_ = 0;
  std::string flaw_;
};

}  // namespace potters
