#include "adaptation/posterior_update.hpp"

#include <cmath>

#include "core/numbers.hpp"
#include "evidence/spectral_term.hpp"
#include "model/tuning.hpp"
#include "parallel/threads.hpp"

namespace potters {
namespace {

std::vector<Moments> gather_statistics(const Communicator& comm, const Survey& image, const Observer& observer,
                                       const RobustModel& robust, const Mixture& mixture) {
  const SpectralTerm term(mixture, robust);
  const std::size_t size = packed_size(mixture.dimensions());
  ExactSums sums(mixture.components.size() * size);
  Pool<ExactSums> of_threads([&] { return sums; });
  image.for_each_tile(
      observer.margin(Observer::Detail::features) + tuning::kPoolRadius, [&](int /*tile*/, Patch bands) {
        const std::vector<Moments> statistics =
            term.statistics(observer.observe(std::move(bands), Observer::Detail::features).features);
        const auto own = of_threads.borrow();
        for (std::size_t g = 0; g < statistics.size(); ++g) own->add(g * size, statistics[g].packed());
      });
  for (const auto& part : of_threads.items()) sums += *part;
  comm.sum(sums);

  const std::vector<double> values = sums.values();
  std::vector<Moments> statistics;
  for (std::size_t first = 0; first < values.size(); first += size)
    statistics.push_back(
        Moments::unpack(std::span(values).subspan(first, size), Vector::Zero(mixture.dimensions())));
  return statistics;
}

}  // namespace

void update_posterior(const Communicator& comm, const Survey& image, const Observer& observer,
                      const RobustModel& robust, Mixture& mixture) {
  for (int pass = 0; pass < tuning::kMostPasses; ++pass) {
    const std::vector<Component> before = mixture.components;
    const std::vector<Moments> statistics = gather_statistics(comm, image, observer, robust, mixture);
    mixture.update(statistics);
    double squares = 0;
    for (int g = 0; g < count(before); ++g) {
      const Niw& old = before[g].posterior;
      squares += statistics[g].count *
                 Cholesky(old.covariance()).quadratic(mixture.components[g].posterior.mean - old.mean);
    }
    if (std::sqrt(ratio(squares, image.valid_pixels())) < tuning::kSettledStep) break;
  }
}

}  // namespace potters
