#include "base/parallel/instruction_set.hpp"

#include <hwy/targets.h>

#include "base/core/error.hpp"

namespace potters {

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) names.emplace_back(hwy::TargetName(target));
  return names;
}

void use_instruction_set(const std::string& name) {
  hwy::SetSupportedTargetsForTest(0);
  if (name.empty()) return;
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    if (name == hwy::TargetName(target))
      return hwy::SetSupportedTargetsForTest(hwy::SupportedTargets() & ~(target - 1));  // It and all lesser ones.
  }
  throw bad_input("this processor cannot run the {} kernel", name);
}

}  // namespace potters
