#pragma once

#include <cstdint>
#include <vector>

#include "method/evidence/evidence_planes.hpp"

namespace potters {

/// What is kept of each of a tile's pixels beside the lattice, for the maps; see EvidencePlanes. A plane with one
/// value has it at every valid pixel.
struct PixelNotes {
  static constexpr float kNoveltyStep = 1.0F / 250;
  static constexpr float kChangeStep = 1.0F / 250;
  static constexpr std::uint8_t kNoPrior = 255;
  static constexpr float kDoubtStep = 1.0F / 100;

  std::vector<std::uint8_t> novelty;
  std::vector<std::uint8_t> doubt;
  std::vector<std::uint16_t> zones;
  std::vector<std::uint16_t> observed;
  std::vector<std::uint8_t> change;  ///< Empty with no prior map.

  template <typename Visit>
  void members(Visit& visit) {
    visit(novelty, doubt, zones, observed, change);
  }
};

/// Sinks that leave each window's notes in `notes`, which must outlive the pipeline.
void add_note_sinks(Pipeline& pipeline, const EvidencePlanes& planes, PixelNotes& notes);

/// The notes as planes again.
struct NotePlanes {
  Plane<float> novelty;
  Plane<float> doubt;
  Plane<float> zone;
  Plane<float> observed;
  Plane<float> change;
};

/// A source for windows that are whole tiles, whose notes come from `notes_of(key)`.
NotePlanes add_note_source(Pipeline& pipeline, std::function<PixelNotes(int)> notes_of);

}  // namespace potters
