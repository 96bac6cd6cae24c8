#include <algorithm>
#include <stdexcept>

#include "app/options/job_options.hpp"

namespace potters {
namespace {

/// In the order of their declaration, on which some depend.
void set_all(const Options& options, const OptionTexts& texts) {
  for (const auto& [name, values] : texts) {
    if (std::ranges::count(options.all, name, &Option::name) == 0) throw std::invalid_argument(name);
  }
  for (const Option& option : options.all) {
    const auto given = texts.find(option.name);
    if (given == texts.end()) continue;
    option.check_repeats(given->second);
    option.set(given->second);
  }
}

}  // namespace

void set_options(TrainJob& job, const OptionTexts& texts) {
  set_all(train_options(job), texts);
  share_with_scenes(job.image, job.labels, job.scenes);
}

void set_options(SegmentJob& job, const OptionTexts& texts) {
  set_all(segment_options(job), texts);
  share_with_target_labels(job.truth, job);
}

void set_options(SmoothJob& job, const OptionTexts& texts) { set_all(smooth_options(job), texts); }

void set_options(AssessJob& job, const OptionTexts& texts) { set_all(assess_options(job), texts); }

void set_options(SuggestJob& job, const OptionTexts& texts) { set_all(suggest_options(job), texts); }

}  // namespace potters
