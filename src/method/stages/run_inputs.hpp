#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "base/core/checksum.hpp"

namespace potters {

enum class Stage { fit, evidence, maps, report };

/// All that a run's results follow from, each declared with the first stage that reads it.
class RunInputs {
 public:
  void declare(Stage stage, const std::string& name, const std::string& value) { values_[stage][name] = value; }

  /// A checksum of the inputs of a stage and of those before it. What is kept of a stage is kept under its key, so
  /// it can never be taken up by a run that would have made it otherwise.
  [[nodiscard]] std::uint64_t key(Stage stage) const {
    Checksum sum;
    for (auto at = values_.begin(); at != values_.upper_bound(stage); ++at) {
      for (const auto& [name, value] : at->second) sum.add(name).add(value);
    }
    return sum.value();
  }

 private:
  std::map<Stage, std::map<std::string, std::string>> values_;
};

}  // namespace potters
