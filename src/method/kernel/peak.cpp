#include "method/kernel/peak.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "method/kernel/peak.cpp"
#include <hwy/foreach_target.h>

#include "method/kernel/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace potters::HWY_NAMESPACE {

double run_multiply_adds(std::int64_t rounds) {
  constexpr int kChains = 12;    // More than the latency times the pipelines, and fewer than the registers.
  volatile float opaque = 0.5F;  // Keeps the compiler from knowing the inputs or dropping the result.
  const Floats half = broadcast(opaque);
  Floats chains[kChains];
  for (Floats& chain : chains) chain = broadcast(opaque);
  for (std::int64_t round = 0; round < rounds; ++round) {
    POTTERS_UNROLL
    for (Floats& chain : chains) chain = hn::MulAdd(half, half, chain);
  }
  for (const Floats& chain : chains) opaque = hn::GetLane(chain);
  return 2.0 * kChains * kLanes * static_cast<double>(rounds);
}

}  // namespace potters::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace potters {

HWY_EXPORT(run_multiply_adds);

double run_multiply_adds(std::int64_t rounds) { return HWY_DYNAMIC_DISPATCH(run_multiply_adds)(rounds); }

}  // namespace potters
#endif
