#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "method/evidence/term.hpp"
#include "method/records/fit.hpp"

namespace potters {

/// What is kept of each pixel beside the lattice, for the maps.
struct PixelNotes {
  static constexpr float kNoveltyStep = 1.0F / 250;
  static constexpr float kChangeStep = 1.0F / 250;
  static constexpr std::uint8_t kNoPrior = 255;
  static constexpr float kDoubtStep = 1.0F / 100;

  std::vector<std::uint8_t> novelty;
  std::vector<std::uint8_t> doubt;
  std::vector<std::uint16_t> zones;  ///< These two as in Observation.
  std::vector<std::uint16_t> observed;
  std::vector<std::uint8_t> change;  ///< Empty with no prior map.

  template <typename Visit>
  void members(Visit& visit) {
    visit(novelty, doubt, zones, observed, change);
  }
};

/// One tile's evidence, as the lattice takes it.
struct TileEvidence {
  Patch nats;         ///< A band a class, less each pixel's largest.
  double offset = 0;  ///< The sum of those largest.
  PixelNotes notes;
};

/// The seam between the image and the lattice: a log-likelihood for each pixel and class, made a tile at a time.
class Evidence {
 public:
  /// With the model's own terms. Both must outlive it.
  Evidence(const TrainedModel& model, const Fit& fit, const Window& extent);

  /// A further term, after the others.
  void add(std::unique_ptr<Term> term) {
    reach_ += term->reach();
    terms_.push_back(std::move(term));
  }

  [[nodiscard]] const Observer& observer() const { return observer_; }
  [[nodiscard]] int margin() const { return observer_.margin(Observer::Detail::descriptions) + reach_; }
  [[nodiscard]] Opinion opinion(const Observation& seen) const;
  /// For all but that margin of the bands. From any thread.
  [[nodiscard]] TileEvidence of_tile(Patch bands) const;

 private:
  Observer observer_;
  std::vector<std::unique_ptr<Term>> terms_;
  std::vector<float> zone_doubts_;
  float weight_;
  int reach_ = 0;
};

}  // namespace potters
