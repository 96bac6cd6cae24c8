#include "method/adaptation/posterior_update.hpp"

#include <cmath>
#include <mutex>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/class_steps.hpp"
#include "method/kernel/blending.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/block_sample.hpp"

namespace potters {
namespace {

POTTERS_WIDE_LOOPS void multiply(ConstFloatRun one, ConstFloatRun other, FloatRun products) {
  for (int k = 0; k < one.bands; ++k)
    std::transform(one.band(k), one.band(k) + one.pixels, other.band(k), products.band(k), std::multiplies{});
}

/// Each pixel's responsibilities: its own probabilities times those of the square around it, which stands in for
/// the lattice.
Plane<float> add_responsibilities(Pipeline& pipeline, Plane<float> likelihoods, Plane<std::uint8_t> validity) {
  const Plane<float> probabilities = add_probabilities(pipeline, likelihoods, validity);
  const Plane<float> pooled = add_square_sums(pipeline, probabilities, tuning::kPoolRadius);
  Step& step = pipeline.add("pooled evidence");
  const auto own = step.reads(probabilities);
  const auto around = step.reads(pooled);
  const auto products = step.makes(own.bands());
  step.on_strip = [=](const Window& strip) { multiply(own(strip), around(strip), products(strip)); };
  return add_probabilities(pipeline, products, validity);
}

/// Each Gaussian's statistics in the windows, scaled to the whole image. Collective.
std::vector<Moments> gather_statistics(const Communicator& comm, const Survey& image,
                                       const std::vector<Window>& windows, const FeatureMap& feature_map,
                                       const ClassMixtures& mixtures) {
  constexpr int kStripPixels =
      4096;  // Each strip's sums leave the vectors, which costs as much as hundreds of pixels.
  const int gaussians = count(mixtures.densities().gaussians());
  const int dimensions = feature_map.gaps().projection().dimensions();
  const std::size_t size = packed_size(dimensions);
  const std::size_t first_count =
      gaussians * size;  // After the moments come each Gaussian's pixels, and all pixels.
  ExactSums sums(first_count + gaussians + 1);
  std::mutex mutex;
  const auto build = [&](Pipeline& pipeline, const ImagePlanes& planes) {
    const FeaturePlanes first_view = feature_map.add_to(pipeline, planes).first;
    const Plane<float> of_classes =
        add_responsibilities(pipeline, mixtures.add_to(pipeline, first_view).likelihoods, planes.valid);
    Step& sink = pipeline.add("statistics");
    const FeatureInput features(sink, first_view);
    const auto responsibilities = sink.reads(of_classes);
    auto& evaluator = sink.keeps<DensityEvaluator>(mixtures.densities());
    auto& moments = sink.keeps<std::vector<StudentMoments>>(gaussians, StudentMoments{Moments::none(dimensions)});
    auto& pixels = sink.keeps<double>();
    sink.on_strip = [=, &evaluator, &moments, &pixels](const Window& strip) {
      const FeatureRun own = features(strip);
      evaluator.add_moments(own, responsibilities(strip), moments);
      pixels += static_cast<double>(std::count(own.valid, own.valid + strip.area(), 1));
    };
    sink.on_done = [&] {
      const std::lock_guard lock(mutex);
      for (int g = 0; g < gaussians; ++g) {
        const StudentMoments own = std::exchange(moments[g], {Moments::none(dimensions)});
        if (own.pixels > 0) sums.add(g * size, own.scaled.packed());
        sums.add(first_count + g, own.pixels);
      }
      sums.add(first_count + gaussians, std::exchange(pixels, 0));
    };
  };
  run_pipelines(comm, image, windows, build, kStripPixels);
  comm.sum(sums);

  const std::vector<double> values = sums.values();
  std::vector<Moments> statistics;
  for (int g = 0; g < gaussians; ++g) {
    const StudentMoments all{Moments::unpack(std::span(values).subspan(g * size, size), Vector::Zero(dimensions)),
                             values[first_count + g]};
    statistics.push_back(all.settled().scaled(ratio(image.valid_pixels(), values.back())));
  }
  return statistics;
}

}  // namespace

std::int64_t posterior_pixels(std::int64_t valid_pixels, int bands, bool every_pixel) {
  const std::int64_t sampled =
      std::int64_t{Survey::sample_blocks(bands)} * BlockSampler::kEdge * BlockSampler::kEdge;
  return every_pixel || valid_pixels <= 2 * sampled ? valid_pixels : sampled;
}

PosteriorUpdate update_posterior(const Communicator& comm, const Survey& image, const FeatureMap& feature_map,
                                 const RobustModel& robust, bool every_pixel, const Mixture& mixture) {
  const bool whole = posterior_pixels(image.valid_pixels(), image.bands(), every_pixel) == image.valid_pixels();
  const std::vector<Window> windows =
      whole ? image.partition().windows() : own_sampled_blocks(image, count(image.sampled_blocks()));
  const std::vector<Moments> statistics =
      gather_statistics(comm, image, windows, feature_map, ClassMixtures(mixture, robust));
  Mixture updated = mixture;
  updated.update(statistics);
  double squares = 0;
  for (int g = 0; g < count(statistics); ++g) {
    const Niw& old = mixture.components[g].posterior;
    squares +=
        statistics[g].count * Cholesky(old.covariance()).quadratic(updated.components[g].posterior.mean - old.mean);
  }
  return {std::move(updated), std::sqrt(ratio(squares, image.valid_pixels())) < tuning::kSettledStep};
}

}  // namespace potters
