#pragma once

#include <cstdint>
#include <vector>

#include "method/lattice/lattice.hpp"
#include "method/records/fit.hpp"

namespace potters {

/// When the ascent stops, and whether it may skip work on the way.
struct StoppingRule {
  double tolerance = 0;   ///< 0 never stops early.
  bool relative = false;  ///< The paper's relative change of the ELBO, or else its rise in nats a valid pixel.
  bool skips = false;     ///< Whether sweeps may leave out the cells that have stopped moving.
  int max_sweeps = 0;
};

/// Yes-or-no requests that ride on a sweep's allreduce; afterwards, whether any rank made them.
struct Requests {
  bool checkpoint = false;
  bool stop = false;
};

/// Coordinate ascent on the ELBO over one lattice. Every method is collective.
class Cavi {
 public:
  /// `offset` is the part of the ELBO that no sweep sees: the change of units, and all that stored evidence leaves
  /// out.
  Cavi(Lattice& lattice, std::int64_t valid_pixels, double offset, const StoppingRule& rule, Timings& timings)
      : lattice_(lattice), valid_pixels_(valid_pixels), offset_(offset), rule_(rule), timings_(timings) {}

  /// Begins from the responsibilities that the lattice holds.
  [[nodiscard]] Ascent begin(Mixture mixture);
  /// Begins from a lattice with no shares: one pass sets each pixel by its own inputs.
  [[nodiscard]] Ascent begin_alone(Mixture mixture);

  /// Updates every pixel, or those that are awake; after a full sweep over features, the posterior too. One
  /// allreduce. `ask` is called just before it.
  Requests sweep(Ascent& ascent, const std::function<Requests()>& ask = {});
  [[nodiscard]] bool finished(const Ascent& ascent) const;

 private:
  struct Totals;
  [[nodiscard]] Totals pass(const ModelTables& tables, Coverage coverage, const std::function<Requests()>& ask);
  [[nodiscard]] ModelTables tables_of(const Mixture& mixture, double strength = 1) const;
  void plan_next(Ascent& ascent, bool was_full) const;

  Lattice& lattice_;
  std::int64_t valid_pixels_;
  double offset_;
  StoppingRule rule_;
  Timings& timings_;
};

}  // namespace potters
