#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "base/core/buffer.hpp"
#include "base/files/files.hpp"
#include "base/parallel/communicator.hpp"
#include "method/storage/archive.hpp"

namespace potters {

/// Records of known sizes, end to end in one contiguous dataset of an HDF5 file, each followed by its checksum.
struct RecordLayout {
  struct Record {
    std::int64_t number = 0;
    std::int64_t before = 0;  ///< The bytes of the records before it.
    std::int64_t size = 0;
  };

  std::int64_t records = 0;  ///< Of all ranks, as are the bytes.
  std::int64_t bytes = 0;
  std::vector<Record> mine;  ///< Those that this rank handles.
};

/// Writes `header` and the records, of which `produce(i)` gives `layout.mine[i]` on any thread. Collective.
///
/// The root makes the file and reserves all of it, so that a full disk is an orderly error. The dataset is one run
/// of bytes, into which the ranks then write directly: at once, or in turn if `single_writer`.
void write_records(const Communicator& comm, const fs::path& path, const Archive& header,
                   const RecordLayout& layout, bool single_writer,
                   const std::function<Buffer<std::byte>(int)>& produce);

/// Reads and verifies this rank's records, on its threads. Not collective.
void read_records(const fs::path& path, const RecordLayout& layout,
                  const std::function<void(int, std::span<const std::byte>)>& consume);

}  // namespace potters
