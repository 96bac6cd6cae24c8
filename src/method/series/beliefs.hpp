#pragma once

#include "base/files/tile_log.hpp"
#include "base/grid/partition.hpp"
#include "base/pipeline/pipeline.hpp"

namespace potters {

/// What is believed of each pixel in one year of a series.
struct Belief {
  /// The bands of `notes`.
  enum Note {
    kClass,     ///< The likeliest, as a place in the legend.
    kSeen,      ///< 1 if that year's own map has the pixel.
    kYears,     ///< How many years' maps bear on it. It is 0 off the land.
    kSureness,  ///< The sum over those of their own confidence.
    kChance,    ///< That its class was drawn afresh since the year before.
    // The rest are 0 until the later years have been heard.
    kNextChange,  ///< The probability that the next year has another class.
    kChanges,     ///< How often the class changes from here on,
    kLastChange,  ///< and the year in which it last does, counted from 0.
    kNotes
  };

  /// The chance is a whole number of so many parts, so that it is stored as the filter has used it.
  static constexpr float kChanceSteps = 200;

  Plane<float> probabilities;  ///< A band a class.
  Plane<float> notes;
};

/// One year's beliefs on this rank's tiles, in a folder that outlasts the job. It keeps the ratios of the
/// probabilities to within 6%. Any threads may use it at once.
class BeliefStore {
 public:
  /// With those that earlier jobs have left under that key. The tiles must outlive it. Collective.
  BeliefStore(const Communicator& comm, const fs::path& folder, const Partition& tiles, int classes,
              std::uint64_t key);

  /// What a pixel takes at most.
  static int pixel_bytes(int classes);

  /// Whether every tile of every rank is there, and sound. Collective.
  [[nodiscard]] bool is_whole(const Communicator& comm) const;

  /// For pipelines whose windows are the tiles, with their indices as keys.
  [[nodiscard]] Belief add_source(Pipeline& pipeline) const;
  void add_sink(Pipeline& pipeline, const Belief& belief);
  /// After the last tile.
  void close() { log_.flush(); }

 private:
  fs::path folder_;
  const Partition& tiles_;
  int classes_;
  TileLog log_;
};

}  // namespace potters
