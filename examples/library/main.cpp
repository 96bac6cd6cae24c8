// Simulates a scene, trains on one half of it and maps the other. Runs plain or under mpirun.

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
    if (runtime.is_root())
      std::cout << map.classes.size() << " classes; accuracy " << map.accuracy->overall_accuracy << '\n';
    return 0;
  } catch (const std::exception& error) {
    return runtime.report(error);
  }
}
