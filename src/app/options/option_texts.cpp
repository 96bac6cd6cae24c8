#include <algorithm>
#include <stdexcept>

#include "app/options/job_options.hpp"

namespace potters {
void Options::set(const OptionTexts& texts) const {
  for (const auto& [name, values] : texts) {
    if (std::ranges::count(all, name, &Option::name) == 0) throw std::invalid_argument(name);
  }
  // In the order of their declaration, on which some depend.
  for (const Option& option : all) {
    const auto given = texts.find(option.name);
    if (given == texts.end()) continue;
    option.check_repeats(given->second);
    option.set(given->second);
  }
}

void set_options(TrainJob& job, const OptionTexts& texts) {
  train_options(job).set(texts);
  share_with_scenes(job.image, job.labels, job.scenes);
}

void set_options(SegmentJob& job, const OptionTexts& texts) {
  segment_options(job).set(texts);
  share_with_target_labels(job.truth, job);
}

void set_options(SmoothJob& job, const OptionTexts& texts) { smooth_options(job).set(texts); }

void set_options(AssessJob& job, const OptionTexts& texts) { assess_options(job).set(texts); }

void set_options(SuggestJob& job, const OptionTexts& texts) { suggest_options(job).set(texts); }

}  // namespace potters
