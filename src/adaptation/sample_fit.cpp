#include "adaptation/sample_fit.hpp"

#include <cmath>

#include "core/numbers.hpp"
#include "kernel/probabilities.hpp"
#include "lattice/cavi.hpp"
#include "model/robust.hpp"
#include "parallel/threads.hpp"
#include "sampling/block_sample.hpp"

namespace potters {

SampleFit::SampleFit(const Patch& features, Mixture start, Parameters parameters)
    : classes(features.pixels()), responsibilities(features.pixels()) {
  constexpr int kBlocksInTile = 8;
  constexpr int kPasses = 5;
  const bool adapts = parameters == Parameters::adapted;
  Lattice lattice(features, start.classes(), kBlocksInTile * BlockSampler::kPitch);
  Timings unused;
  Cavi cavi(lattice, features.valid_pixels(), 0, {}, unused);
  Ascent ascent = cavi.begin_from_spectra(std::move(start), adapts ? 0 : kPasses);
  for (int sweep = 0; adapts && sweep < kPasses; ++sweep) cavi.sweep(ascent);
  mixture = std::move(ascent.mixture);

  parallel_for(count(lattice.tiles()), [&](int t) {
    const Patch ranks = rank_classes(lattice.tiles()[t].responsibilities(), mixture.classes());
    const std::int64_t first = features.window.index(ranks.window.x, ranks.window.y);
    std::ranges::copy(ranks.band(kBestClass), &classes[first]);
    std::ranges::copy(ranks.band(kBestProbability), &responsibilities[first]);
  });
}

Squares explain_squares(const Patch& features, const SampleFit& fit) {
  constexpr int kEdge = Squares::kEdge;
  constexpr int kAcross = BlockSampler::kEdge / kEdge;
  const Terms terms(class_densities(fit.mixture), fit.mixture.interactions);
  const int blocks = features.window.height / BlockSampler::kPitch;
  const std::size_t size = packed_size(features.bands);
  Squares squares{Matrix::Zero(size, blocks * kAcross * kAcross), Vector::Zero(blocks * kAcross * kAcross)};

  parallel_for(blocks, [&](int b) {
    const Patch block = features.cropped(block_slot(b));
    const Patch posterior = spectral_posterior(block, terms);
    std::vector<float> x(block.bands);
    for_each_pixel(block.window, [&](int column, int row) {
      const std::int64_t p = block.window.index(column, row);
      if (block.valid[p] == 0) return;
      const int square = (b * kAcross + (row - block.window.y) / kEdge) * kAcross + column / kEdge;
      block.get(p, x);
      add_point<float>({&squares.sums(0, square), size}, x);
      const float own = posterior.band(fit.classes[features.window.index(column, row)])[p];
      squares.log_densities[square] += std::log(std::max(own, 1e-9F)) + posterior.band(terms.classes)[p];
    });
  });

  std::vector<int> filled;
  for (int square = 0; square < squares.size(); ++square) {
    if (2 * squares.sums(0, square) < kEdge * kEdge) continue;
    squares.log_densities[square] /= squares.sums(0, square);
    filled.push_back(square);
  }
  return squares.subset(filled);
}

}  // namespace potters
