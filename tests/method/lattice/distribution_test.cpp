#include <gtest/gtest.h>
#include <mpi.h>

#include "base/core/error.hpp"
#include "base/parallel/threads.hpp"
#include "geo/rasters/tile_reader.hpp"
#include "method/lattice/cavi.hpp"
#include "method/sampling/survey.hpp"
#include "support/problems.hpp"

namespace {
int allreduces = 0;
}  // namespace

// MPI's profiling interface: this takes the place of the library's function.
extern "C" int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                             MPI_Comm comm) {
  ++allreduces;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

namespace potters::test {
namespace {

Survey survey_of(const Communicator& comm, const PixelSource& source, int tile_size) {
  const TileGrid grid(source.extent().width, source.extent().height, tile_size);
  return {comm, source, candidate_tiles(comm, grid, [](const Window& /*window*/) { return true; }), {}};
}

struct Solution {
  Solution(const Communicator& comm, const Problem& problem, int tile_size, int threads) {
    set_thread_count(threads);
    const MemorySource source(problem.features);
    Survey survey = survey_of(comm, source, tile_size);
    survey.prepare_passes();
    Lattice lattice(comm, survey.partition(), problem.contents());
    checksum = survey.checksum();
    parallel_for(lattice.tile_count(), [&](int t) { lattice.set_tile(t, survey.read(lattice.window(t))); });
    sample = survey.sample().values;

    Timings timings;
    Cavi cavi(lattice, survey.valid_pixels(), 0, {.tolerance = 1e-6, .skips = true, .max_sweeps = 12}, timings);
    Ascent ascent = cavi.begin_alone(problem.mixture);
    allreduces = 0;
    while (!cavi.finished(ascent)) cavi.sweep(ascent);
    EXPECT_EQ(allreduces, comm.size() > 1 ? ascent.elbo.size() : 0);
    elbo = ascent.elbo;
    for (int t = 0; t < lattice.tile_count(); ++t) {
      std::vector<Share>& planes = shares[survey.partition().own()[t]];
      planes.resize(lattice.window(t).area() * problem.mixture.classes());
      lattice.read(t)->get_share_planes(planes);
    }
  }

  std::uint64_t checksum = 0;
  Buffer<float> sample;
  std::vector<double> elbo;
  std::map<TileId, std::vector<Share>> shares;
};

/// An image with one block that cannot be read.
class DamagedSource : public MemorySource {
 public:
  using MemorySource::MemorySource;
  [[nodiscard]] Patch read(const Window& window) const override {
    if (Communicator::world().rank() == Communicator::world().size() - 1)
      throw bad_input("scene.tif: reading failed");
    return MemorySource::read(window);
  }
};

}  // namespace

TEST(MpiDistribution, GivesTheBitsOfOneRankAndOneThread) {
  Problem problem({.width = 101, .height = 67, .gaussians_of_class = 2});
  for_each_pixel({20, 10, 45, 40},
                 [&](int x, int y) { problem.features.valid[problem.features.window.index(x, y)] = 0; });
  // Empty tiles, odd tiles, and fewer tiles than ranks.
  for (const int tile_size : {16, 23, 70}) {
    const Solution alone(Communicator(), problem, tile_size, 1);
    for (const int threads : {1, 2}) {
      const Solution shared(Communicator::world(), problem, tile_size, threads);
      EXPECT_EQ(shared.checksum, alone.checksum);
      EXPECT_EQ(shared.elbo, alone.elbo);
      EXPECT_TRUE(shared.sample == alone.sample);
      EXPECT_TRUE(std::ranges::includes(alone.shares, shared.shares));
      EXPECT_EQ(Communicator::world().total(std::ssize(shared.shares)), alone.shares.size());
    }
  }
}

TEST(MpiDistribution, AReadThatFailsOnOneRankFailsOnAll) {
  const DamagedSource source(Problem({}).features);
  EXPECT_EQ(error_of([&] { survey_of(Communicator::world(), source, 4); }), "scene.tif: reading failed");
}

TEST(MpiCandidates, AreTheSameOnAnyNumberOfRanksWhichShareTheAsking) {
  const Communicator comm = Communicator::world();
  for (const TileGrid& grid : {TileGrid(5000, 4100, 96), TileGrid(700, 300, 64)}) {
    int asked = 0;
    const auto has_land = [&](const Window& window) { return ++asked > 0 && window.right() > window.y + 200; };
    const Partition alone = candidate_tiles({}, grid, has_land);
    const int of_one = std::exchange(asked, 0);
    const Partition shared = candidate_tiles(comm, grid, has_land);
    EXPECT_EQ(std::pair(shared.cut().tiles, shared.cut().work), std::pair(alone.cut().tiles, alone.cut().work));
    EXPECT_LE(asked, comm.size() == 1 ? of_one : 0.8 * of_one);
  }
}

}  // namespace potters::test
