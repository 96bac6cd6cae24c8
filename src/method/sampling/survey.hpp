#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <unordered_set>
#include <vector>

#include "base/files/shared_folders.hpp"
#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/rasters/laid_image.hpp"

namespace potters {

/// What a survey takes up from earlier jobs, and leaves for later ones.
struct SurveyLogs {
  TileLog* census = nullptr;  ///< What each tile holds.
  TileLog* pixels = nullptr;  ///< The decoded tiles.
  /// Unless the image's files are known to be the same, it is read again and compared with the census.
  bool same_files = false;
  std::string mismatch;  ///< The error if it differs.
};

/// A first pass over an image, which finds its valid pixels, partitions them and draws a sample. It then stands in
/// for the image, and serves this rank's tiles and their margins without decoding them again.
class Survey : public PixelSource {
 public:
  /// Collective. What is read is kept in a scratch file or in memory if it is little; with no room in
  /// `scratch`, it is read again when needed.
  Survey(const Communicator& comm, const PixelSource& source, const Partition& candidates,
         const ScratchSpace& scratch, const SurveyLogs& logs = {});
  Survey(const Survey&) = delete;
  Survey& operator=(const Survey&) = delete;

  /// Before those that follow, for a run that looks further from its tiles than the model's own evidence does.
  void widen_margin() { margin_ = Land::kMargin; }
  /// Draws the sample, and fetches whatever of this rank's tiles and their margins other ranks have surveyed.
  /// Collective; a second call does nothing. Every rank works through the sample, so that of the `robust`
  /// preset is a light one: of a large image, only a corner of each block.
  void prepare_passes(bool robust = false);
  /// In its place, for a run that has only some of its tiles left to make: fetches those. Collective.
  void prepare_tiles(const std::vector<TileId>& tiles);
  /// Only draws that sample, for a run that has little left to read. Likewise collective, and done once.
  void draw_sample(bool robust);
  /// The edge of a light sample's blocks.
  static int light_edge(std::int64_t valid_pixels);
  /// Gives up the decoded tiles, so that any further read goes to the image.
  void forget_pixels() { laid_.forget(); }

  /// Fewer for many bands, since every rank holds them all.
  static int sample_blocks(int bands);

  /// The tiles that hold a valid pixel, balanced by their cost in a sweep.
  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] std::int64_t valid_pixels() const { return valid_pixels_; }
  /// For each band, the valid pixels that lack it.
  [[nodiscard]] const std::vector<std::int64_t>& gaps() const { return gaps_; }
  [[nodiscard]] bool has_gaps() const { return std::ranges::max(gaps_) > 0; }
  /// Blocks of the image, the same on every rank; see BlockSampler. Needs `draw_sample`.
  [[nodiscard]] const Patch& sample() const { return sample_; }
  /// Where those blocks lie.
  [[nodiscard]] const std::vector<Window>& sampled_blocks() const { return sampled_blocks_; }
  /// Of the whole image. It does not depend on the partition.
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }

  [[nodiscard]] std::string name() const override { return source_.name(); }
  [[nodiscard]] Window extent() const override { return source_.extent(); }
  [[nodiscard]] int bands() const override { return source_.bands(); }
  [[nodiscard]] Patch read(const Window& window) const override { return laid_.read(window); }
  [[nodiscard]] ImagePlanes add_source(Pipeline& pipeline) const override { return laid_.add_source(pipeline); }
  [[nodiscard]] std::vector<BandUnit> units() const override { return laid_.units(); }
  /// The validity of one of this rank's tiles.
  [[nodiscard]] std::vector<std::uint8_t> validity(TileId tile) const;
  [[nodiscard]] Patch gather(const Window& window, std::span<const int> places) const override {
    return laid_.gather(window, places);
  }
  /// Where other work on the image may keep files.
  [[nodiscard]] const ScratchSpace& scratch() const { return scratch_; }
  /// Whether any of this rank's tiles found no room, and must be decoded again.
  [[nodiscard]] bool reads_again() const { return laid_.lacks_room(); }

 private:
  Communicator comm_;
  const PixelSource& source_;
  ScratchSpace scratch_;
  Partition candidates_;  ///< Who surveyed each tile.
  Partition partition_;
  std::int64_t valid_pixels_ = 0;
  std::vector<std::int64_t> gaps_;
  std::uint64_t checksum_ = 0;
  std::vector<Window> sampled_blocks_;
  Patch sample_;
  LaidImage laid_;
  std::unordered_set<TileId> whole_tiles_;  ///< Those that this rank has found to be all valid.
  int margin_ = 16;
  bool is_prepared_ = false;
};

}  // namespace potters
