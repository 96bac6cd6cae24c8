#pragma once

#include <cstdint>

#include "base/files/files.hpp"
#include "base/parallel/context.hpp"

// Which ranks have a folder in common. The same name may lead to one disk for all, or to each node's own.

namespace potters {

/// Throws unless every rank finds the root's folder under that name. Collective.
void require_shared_folder(const Communicator& comm, const fs::path& folder);

/// As `discard`, for a folder that all ranks see, and in which this one has no file open. Freeing a country's files
/// takes long, so they share them. Collective.
void discard_together(const Communicator& comm, const fs::path& folder);

/// The free bytes for each of so many ranks on the disk of a folder, which need not exist yet. It is 0 if the
/// folder lies in memory.
std::int64_t disk_share(fs::path folder, int ranks);

/// Gives the job its scratch space: --scratch, which is made if it is missing; or else the first of $TMPDIR and
/// `output` that lies on a disk. `output` is empty for a job that writes no file. Collective.
void find_scratch(Context& context, const fs::path& output);

}  // namespace potters
