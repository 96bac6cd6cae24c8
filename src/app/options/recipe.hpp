#pragma once

#include <string>

#include "app/options/job_options.hpp"
#include "products/maps/run_record.hpp"

namespace potters {

/// What a run's folder keeps of the job that made it. It looks at the inputs' files, so one rank should call it.
Recipe write_recipe(const std::string& command, const Options& options);

template <typename Job>
Recipe recipe_of(const std::string& command, Job job) {
  return write_recipe(command, options_of(job));
}

/// The comment by which settings.toml tells of a later job that has changed the folder.
std::string later_step(const std::string& command, const std::vector<std::string>& arguments);

}  // namespace potters
