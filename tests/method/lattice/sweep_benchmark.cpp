// Full sweeps on one core, for each instruction set, beside that set's peak rate of fused multiply-adds.

#include <benchmark/benchmark.h>

#include "base/core/random.hpp"
#include "base/parallel/instruction_set.hpp"
#include "base/parallel/threads.hpp"
#include "method/kernel/peak.hpp"
#include "method/lattice/cavi.hpp"
#include "method/model/pseudo_likelihood.hpp"
#include "potters/options.hpp"

namespace potters {
namespace {

constexpr int kEdge = 2048;  // Far more than a cache holds.

/// Classes that overlap so much that every one has mass in every pixel, and the kernel can skip nothing.
Mixture overlapping_classes(int dimensions, int classes) {
  Mixture mixture{.known_classes = classes,
                  .shares = Vector::Constant(classes, 1.0 / classes),
                  .field = Vector::Zero(classes),
                  .interactions = uniform_interactions(classes, -0.05)};
  Random random(1, Purpose::scene_classes);
  for (int k = 0; k < classes; ++k) {
    Niw prior{Vector(dimensions), 1e9, 1e9, 1e9 * Matrix::Identity(dimensions, dimensions)};
    for (double& value : prior.mean) value = 0.1 * random.normal();
    mixture.components.push_back({k, 1, prior, prior});
  }
  return mixture;
}

void full_sweeps(benchmark::State& state, const std::string& instruction_set, int dimensions, int classes) {
  use_instruction_set(instruction_set);
  Patch features({0, 0, kEdge, kEdge}, dimensions);
  std::ranges::fill(features.valid, 1);
  Random random(1, Purpose::scene_noise);
  for (float& value : features.values) value = static_cast<float>(4 * random.uniform() - 2);

  Lattice lattice(features, TileContents::of_features(dimensions, classes), Execution().tile_size);
  Timings timings;
  Cavi cavi(lattice, features.pixels(), 0, {}, timings);
  Ascent ascent = cavi.begin_alone(overlapping_classes(dimensions, classes));
  while (state.KeepRunning()) cavi.sweep(ascent);
  const auto per_second = [](double each) {
    return benchmark::Counter(each, benchmark::Counter::kIsIterationInvariantRate);
  };
  state.counters["pixels"] = per_second(features.pixels());
  state.counters["flops"] = per_second(features.pixels() * sweep_flops(dimensions, classes));
}

void peak(benchmark::State& state, const std::string& instruction_set) {
  use_instruction_set(instruction_set);
  double flops = 0;
  while (state.KeepRunning()) flops += run_multiply_adds(1'000'000);
  state.counters["flops"] = benchmark::Counter(flops, benchmark::Counter::kIsRate);
}

}  // namespace
}  // namespace potters

int main(int argc, char** argv) {
  using benchmark::RegisterBenchmark;
  potters::set_thread_count(1);
  for (const std::string& set : potters::instruction_sets()) {
    RegisterBenchmark(("peak/" + set).c_str(), potters::peak, set);
    for (const int dimensions : {2, 4, 6, 12, 21}) {
      const std::string name = "sweep/" + set + "/d" + std::to_string(dimensions);
      RegisterBenchmark(name.c_str(), potters::full_sweeps, set, dimensions, 16)->Unit(benchmark::kMillisecond);
    }
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}
