#pragma once

#include "app/cli/command.hpp"

namespace potters::cli {

Command run_command();
Command train_command();
Command segment_command();
Command smooth_command();
Command assess_command();
Command simulate_command();
Command info_command();
Command trust_command();
Command calibrate_command();
Command suggest_command();
Command relabel_command();
Command areas_command();
Command sieve_command();
Command polygons_command();
Command search_command();
Command composite_command();
Command plan_command();
Command report_command();

}  // namespace potters::cli
