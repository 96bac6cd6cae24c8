#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "base/parallel/communicator.hpp"

namespace potters {

std::optional<std::string> environment(const char* name);
std::optional<std::int64_t> environment_number(const char* name);

std::string host_name();
/// The name and version of the MPI library.
std::string mpi_version();

/// OMP_NUM_THREADS if it is set; otherwise this rank's share of the cores it may run on. Collective.
int default_thread_count(const Communicator& comm);

/// How many cores this process may run on, and the one that started it.
int own_cores();
int cores_of_launcher();

/// The memory that the ranks on this node may use together, and what sets that limit.
struct MemoryLimit {
  std::int64_t bytes = 0;
  std::string origin;
};

/// The least of the machine's available memory, the limits of this process's control groups, and SLURM's grant.
/// `root` is the file system that holds /proc and /sys. `held` is what the job has taken already.
MemoryLimit node_memory_limit(const std::filesystem::path& root, std::int64_t held);

/// What this rank may hold: the bytes `asked` for by --memory, or else its share of the node's, within its ulimit.
/// Collective.
MemoryLimit rank_memory_limit(const Communicator& comm, std::int64_t asked);

/// The part of a limit that a job plans to fill, since its needs are estimates.
inline std::int64_t usable_bytes(std::int64_t limit) { return limit - limit / 16; }

/// The reverse, with enough to spare that it may be rounded for a message.
inline std::int64_t limit_for(std::int64_t bytes) { return bytes + bytes / 8; }

/// How many files this process may have open.
std::int64_t open_file_limit();

/// Makes the allocator reuse the buffers of one tile for the next, rather than fetch each anew from the system at a
/// page fault a page. It affects the whole process, so it is for the program to call, not the library.
void keep_freed_memory();
/// Hands the memory that the allocator holds unused back to the system, if it is much.
void release_free_memory();

/// The bytes that this process has read and written by system calls, whether or not a cache served them.
struct FileTraffic {
  std::int64_t read = 0;
  std::int64_t written = 0;
};
FileTraffic file_traffic();

/// This process's resident memory, now and at its peak.
std::int64_t resident_bytes();
std::int64_t peak_resident_bytes();

}  // namespace potters
