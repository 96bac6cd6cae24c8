#pragma once

#include <string>
#include <vector>

#include "geo/legend/land_class.hpp"
#include "method/model/niw.hpp"
#include "method/model/projection.hpp"
#include "method/storage/archive.hpp"

// The parts that models and posteriors have in common, in an Archive. docs/formats.md lists the names.

namespace potters {

inline constexpr auto kAny = Archive::kAnySize;

void put_legend(Archive& archive, const Legend& legend);
Legend get_legend(const Archive& archive);

void put_projection(Archive& archive, const Projection& projection);
Projection get_projection(const Archive& archive);

/// As the arrays m, b, v and C, after a prefix.
void put_niws(Archive& archive, const std::string& prefix, const std::vector<Niw>& niws);
std::vector<Niw> get_niws(const Archive& archive, const std::string& prefix, std::int64_t size, int dimensions);

void put_gaussians(Archive& archive, const std::string& prefix, const std::vector<Gaussian>& gaussians);
std::vector<Gaussian> get_gaussians(const Archive& archive, const std::string& prefix, int classes, int dimensions);

/// Which class owns each Gaussian: ascending, and within the classes.
std::vector<int> get_owners(const Archive& archive, const std::string& name, int classes);
/// Symmetric and not positive.
Matrix get_interactions(const Archive& archive, int classes);
template <typename Value>
void put_integers(Archive& archive, const std::string& name, const std::vector<Value>& values,
                  Archive::Shape shape = {}) {
  archive.put(name, std::vector<std::int64_t>(values.begin(), values.end()), std::move(shape));
}

/// Each from `least` to `most`.
template <typename Value>
std::vector<Value> get_integers(const Archive& archive, const std::string& name, const Archive::Shape& shape,
                                std::int64_t least, std::int64_t most) {
  std::vector<Value> values;
  for (const std::int64_t value : archive.get<std::int64_t>(name, shape)) {
    archive.require(value >= least && value <= most, name);
    values.push_back(static_cast<Value>(value));
  }
  return values;
}
Vector get_positive(const Archive& archive, const std::string& name, std::int64_t size);

}  // namespace potters
