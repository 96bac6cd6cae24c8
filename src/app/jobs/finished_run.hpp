#pragma once

#include <optional>

#include "base/parallel/communicator.hpp"
#include "potters/potters.hpp"
#include "products/maps/run_record.hpp"

// A run's summary says what it was made from, so that `--resume` need not make it again.

namespace potters {

/// Two keys of the same job. Each is 0 while it is not known, and the first also for inputs that are no files.
struct JobKeys {
  std::uint64_t files = 0;  ///< Of its options, and of the sizes and times of its inputs. It costs nothing to find.
  std::uint64_t contents = 0;  ///< Of what has been read from them, which a copy shares.
};

/// The record's entry, for the outputs in `folder`. Not collective.
RunKeys describe_keys(const JobKeys& keys, const fs::path& folder);

/// The map in `folder`, if either key is its own, and its rasters are as they were written. Collective.
std::optional<Map> finished_map(const Communicator& comm, const fs::path& folder, const JobKeys& keys,
                                bool is_assessed);

}  // namespace potters
