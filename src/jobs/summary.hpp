#pragma once

#include "files/json_file.hpp"
#include "geo/image.hpp"
#include "mapping/segmenter.hpp"
#include "potters/potters.hpp"

namespace potters {

/// What a finished map is described from.
struct Outcomes {
  const SegmentJob& job;
  const Settings& settings;
  const TrainedModel& model;
  const Image& image;
  const Survey& survey;
  const Fit& fit;
  std::vector<std::int64_t> class_pixels;
};

/// The contents of summary.json, which docs/formats.md describes. Collective.
Json summarise(Context& context, const Outcomes& outcomes);

/// The settings that `run` has beyond `segment`'s.
Json training_settings(const RunJob& job);

Accuracy to_accuracy(const Json& assessment);

}  // namespace potters
