#pragma once

#include "base/files/files.hpp"
#include "method/storage/archive.hpp"

namespace potters {

/// Writes an archive as HDF5, with a checksum over every array. Not collective.
void save_archive(const Archive& archive, const fs::path& path);

/// Reads the attributes and datasets of an HDF5 file's root group. Refuses more than 1 GiB. Not collective.
Archive load_archive(const fs::path& path);

}  // namespace potters
