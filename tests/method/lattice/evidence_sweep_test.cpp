// The sweep over stored evidence, which is the default preset's, in memory and through a scratch file.

#include <gtest/gtest.h>

#include <cmath>

#include "base/core/random.hpp"
#include "base/parallel/threads.hpp"
#include "method/lattice/cavi.hpp"
#include "method/stages/note_store.hpp"
#include "support/plain_sweeps.hpp"
#include "support/problems.hpp"

namespace potters::test {
namespace {

constexpr int kSweeps = 5;

/// Noisy evidence for patches of the classes, in the steps in which it is stored.
Patch patchy_evidence(const Problem& problem) {
  Patch evidence = Patch::like(problem.features, problem.mixture.classes());
  for_each_pixel(evidence.window, [&](int x, int y) {
    Random random(1, Purpose::scene_noise, x, y);
    const int truth = Random(1, Purpose::scene_layout, x / 7, y / 5).below(evidence.bands);
    for (int k = 0; k < evidence.bands; ++k) {
      const int steps = random.below(1500) + (k == truth ? 0 : 400);
      evidence.band(k)[evidence.window.index(x, y)] = -kEvidenceStep * static_cast<float>(steps);
    }
  });
  return evidence;
}

struct Swept {
  Swept(const Patch& evidence, const Mixture& mixture, int tile_size, const TileRoom& room, bool skips = false) {
    const Communicator comm = Communicator::world();
    const TileGrid grid(evidence.window.width, evidence.window.height, tile_size);
    std::vector<WeightedTile> tiles;
    for (const TileId tile : grid.tiles_in(evidence.window)) tiles.push_back({tile, 1});
    Lattice lattice(comm, Partition::split(grid, tiles, comm.size())[comm.rank()],
                    TileContents::of_evidence(evidence.bands), room);
    parallel_for(lattice.tile_count(), [&](int t) { lattice.set_tile(t, evidence.cropped(lattice.window(t))); });
    Timings timings;
    Cavi cavi(lattice, evidence.valid_pixels(), 0, {skips ? 1e-12 : 0, false, skips, kSweeps}, timings);
    Ascent ascent = cavi.begin_alone(mixture);
    while (!cavi.finished(ascent)) cavi.sweep(ascent);
    elbo = ascent.elbo;
    c = responsibilities_of(lattice);
  }

  std::vector<double> elbo;
  Patch c;  ///< Valid only in this rank's tiles.
};

/// So little that every tile passes through the least cache.
TileRoom no_room() { return {0, testing::TempDir()}; }

}  // namespace

TEST(MpiEvidenceSweep, FollowsPlainCoordinateAscent) {
  for (const int classes : {2, 5, 19}) {
    const Problem problem({.width = 83, .height = 47, .classes = classes});
    const Patch evidence = patchy_evidence(problem);
    const PlainSweeps plain(evidence, problem.mixture.interactions, kSweeps);
    const Swept swept(evidence, problem.mixture, 17, {});
    double largest_error = 0;
    for (int p = 0; p < swept.c.pixels(); ++p) {
      for (int k = 0; k < classes && swept.c.valid[p] != 0; ++k)
        largest_error = std::max(largest_error, std::abs(swept.c.band(k)[p] - plain.c(k, p)));
    }
    EXPECT_EQ(Communicator::world().total(swept.c.valid_pixels()), evidence.valid_pixels());
    EXPECT_LT(largest_error, 2e-3);
    EXPECT_NEAR(swept.elbo.back(), plain.elbo, 1e-4 * evidence.pixels());
  }
}

TEST(MpiEvidenceSweep, ThreadsAndAScratchFileChangeNoBit) {
  const Problem problem({.width = 150, .height = 130});
  const Patch evidence = patchy_evidence(problem);
  for (const bool skips : {false, true}) {
    set_thread_count(1);
    const Swept in_memory(evidence, problem.mixture, 11, {}, skips);
    set_thread_count(3);
    const Swept spilled(evidence, problem.mixture, 11, no_room(), skips);
    EXPECT_EQ(spilled.elbo, in_memory.elbo);
    EXPECT_TRUE(spilled.c.values == in_memory.c.values);
  }
}

TEST(NoteStore, ThreadsGetBackWhatTheySpilled) {
  constexpr int kTiles = 200;
  const auto notes_of = [](int t) {
    const auto value = static_cast<std::uint8_t>(t);
    return PixelNotes{std::vector(64, value),
                      std::vector<std::uint8_t>(64, 255 - value),
                      std::vector<std::uint16_t>(t % 2 == 0 ? 1 : 64, t),
                      {3}};
  };
  set_thread_count(4);
  NoteStore store(kTiles, no_room());
  parallel_for(kTiles, [&](int t) { store.put(t, notes_of(t)); });
  parallel_for(kTiles, [&](int t) {
    const PixelNotes read = store.get(t);
    const PixelNotes put = notes_of(t);
    EXPECT_TRUE(read.novelty == put.novelty && read.doubt == put.doubt && read.zones == put.zones &&
                read.observed == put.observed);
  });
}

}  // namespace potters::test
