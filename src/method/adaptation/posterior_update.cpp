#include "method/adaptation/posterior_update.hpp"

#include <cmath>

#include "base/core/numbers.hpp"
#include "base/parallel/threads.hpp"
#include "method/evidence/spectral_term.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// From one stripe of rows in every `stride`, scaled to the whole image.
std::vector<Moments> gather_statistics(const Communicator& comm, const Survey& image, const Observer& observer,
                                       const RobustModel& robust, const Mixture& mixture, int stride) {
  const SpectralTerm term(mixture, robust);
  const std::size_t size = packed_size(mixture.dimensions());
  const std::size_t pixels_slot = mixture.components.size() * size;
  ExactSums sums(pixels_slot + 1);
  Pool<ExactSums> of_threads([&] { return sums; });
  const auto add_window = [&](const Window& window) {
    if (window.empty()) return;
    Patch bands = image.read(window.grown(observer.margin(Observer::Detail::features) + tuning::kPoolRadius));
    int pixels = 0;
    for_each_pixel(window, [&](int x, int y) { pixels += bands.valid[bands.window.index(x, y)]; });
    const std::vector<Moments> statistics =
        term.statistics(observer.observe(std::move(bands), Observer::Detail::features).features);
    const auto own = of_threads.borrow();
    for (std::size_t g = 0; g < statistics.size(); ++g) own->add(g * size, statistics[g].packed());
    own->add(pixels_slot, pixels);
  };
  const std::vector<TileId>& tiles = image.partition().tiles_of(comm.rank());
  comm.agree([&] {
    parallel_for(count(tiles), [&](int t) {
      const Window tile = image.partition().grid().window(tiles[t]);
      if (stride == 1) return add_window(tile);
      const int period = stride * tuning::kStripeRows;
      for (int y = tile.y / period * period; y < tile.bottom(); y += period)
        add_window(tile.intersection({tile.x, y + period / 2, tile.width, tuning::kStripeRows}));
    });
  });
  for (const auto& part : of_threads.items()) sums += *part;
  comm.sum(sums);

  const std::vector<double> values = sums.values();
  std::vector<Moments> statistics;
  for (std::size_t first = 0; first < pixels_slot; first += size)
    statistics.push_back(Moments::unpack(std::span(values).subspan(first, size), Vector::Zero(mixture.dimensions()))
                             .scaled(ratio(image.valid_pixels(), values.back())));
  return statistics;
}

}  // namespace

int posterior_stride(std::int64_t pixels, bool every_pixel) {
  const std::int64_t stride = std::clamp<std::int64_t>(pixels / tuning::kPosteriorPixels, 1, tuning::kStripeRows);
  return every_pixel ? 1 : static_cast<int>(stride);
}

bool update_posterior(const Communicator& comm, const Survey& image, const Observer& observer,
                      const RobustModel& robust, bool every_pixel, Mixture& mixture) {
  const int stride = posterior_stride(image.valid_pixels(), every_pixel);
  const std::vector<Component> before = mixture.components;
  const std::vector<Moments> statistics = gather_statistics(comm, image, observer, robust, mixture, stride);
  mixture.update(statistics);
  double squares = 0;
  for (int g = 0; g < count(before); ++g) {
    const Niw& old = before[g].posterior;
    squares +=
        statistics[g].count * Cholesky(old.covariance()).quadratic(mixture.components[g].posterior.mean - old.mean);
  }
  return std::sqrt(ratio(squares, image.valid_pixels())) < tuning::kSettledStep;
}

}  // namespace potters
