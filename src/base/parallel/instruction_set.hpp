#pragma once

#include <string>
#include <vector>

namespace potters {

/// The instruction sets that the kernel was compiled for and that this processor runs, best first.
std::vector<std::string> instruction_sets();

/// Makes the kernel use one of `instruction_sets()`, or the best again if `name` is empty. No kernel may be
/// running.
void use_instruction_set(const std::string& name);

}  // namespace potters
