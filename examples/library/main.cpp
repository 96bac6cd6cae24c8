// Simulates a scene, trains on one half of it maps the other, and publishes that. Runs plain or under mpirun.

#include <iostream>
#include <potters/potters.hpp>

int main() {  // NOLINT(bugprone-exception-escape): a Runtime that cannot start ends the program.
  const potters::Runtime runtime;
  try {
    potters::simulate({.out = "scene", .options = {.classes = 5}});
    potters::train({.image = {.paths = {"scene/external.tif"}},
                    .labels = {.path = "scene/external_labels.tif"},
                    .model = "scene/model.h5"});

    potters::SegmentJob job{.model = "scene/model.h5", .image = {.paths = {"scene/target.tif"}}, .out = "map"};
    job.truth.path = "scene/target_labels.tif";
    const potters::Map map = potters::segment(job);
    potters::sieve({.run = "map", .out = "sieved", .min_hectares = 0.1});
    potters::publish({.run = "sieved", .title = "A simulated scene"});
    if (runtime.is_root())
      std::cout << map.classes.size() << " classes; accuracy " << map.accuracy->overall_accuracy << '\n';
    return 0;
  } catch (const std::exception& error) {
    return runtime.report(error);
  }
}
