#pragma once

#include <string>

namespace potters {

/// What scripts/scaling.py has measured of a run; see docs/formats.md.
struct StudyCosts {
  /// From a study's folder, or its study.json. Throws if it has none yet.
  static StudyCosts read(const std::string& path);

  bool is_bound = false;  ///< If so, the network and the disks were free.
  double fixed_seconds = 0;
  double pixel_seconds = 0;  ///< On one core, among so many `ranks`.
  double ranks = 1;
  double doubling_seconds = 0;  ///< What each doubling of those adds.
  double read_bytes = 0;        ///< Of a pixel, as is the next.
  double written_bytes = 0;
};

}  // namespace potters
