#include "support/plain_sweeps.hpp"

namespace potters::test {

PlainSweeps::PlainSweeps(const Patch& evidence, const Matrix& interactions, int sweeps)
    : window(evidence.window), c(Matrix::Zero(evidence.bands, evidence.pixels())) {
  constexpr int kPassesOfSweep = 4;
  const auto own_evidence = [&](std::int64_t p) {
    Vector nats(evidence.bands);
    for (int k = 0; k < evidence.bands; ++k) nats[k] = evidence.band(k)[p];
    return nats;
  };
  for (int pass = 0; pass < kPassesOfSweep * (sweeps + 1); ++pass) {
    const double strength = pass < kPassesOfSweep ? 0 : 1;
    for_each_pixel(window, [&](int x, int y) {
      const std::int64_t p = window.index(x, y);
      if (2 * (y % 2) + x % 2 != pass % kPassesOfSweep || evidence.valid[p] == 0) return;
      c.col(p) = (own_evidence(p) + strength * interactions * neighbours(x, y)).array().exp();
      c.col(p) /= c.col(p).sum();
    });
  }
  for_each_pixel(window, [&](int x, int y) {
    const std::int64_t p = window.index(x, y);
    if (evidence.valid[p] == 0) return;
    elbo += c.col(p).dot(own_evidence(p) + interactions * neighbours(x, y) / 2 -
                         c.col(p).array().max(1e-300).log().matrix());
  });
}

Vector PlainSweeps::neighbours(int x, int y) const {
  Vector sum = -c.col(window.index(x, y));
  for_each_pixel(window.intersection({x - 1, y - 1, 3, 3}),
                 [&](int i, int j) { sum += c.col(window.index(i, j)); });
  return sum;
}

}  // namespace potters::test
